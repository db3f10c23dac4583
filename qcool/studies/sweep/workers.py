"""Where points are computed: in processes on this machine, or on a Dask cluster.

A local worker is a new interpreter that answers lines of JSON. Unlike those of `multiprocessing`,
it neither forks a parent that has threads nor imports the user's script again, and its death
costs only the point that it held. Each has one thread, so that rounding is the same for any count.
"""

import collections
import contextlib
import functools
import json
import os
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from qcool.errors import InputError, import_extra
from qcool.studies.sweep.points import Row, compute

Finished = Generator[tuple[str, Row], None, None]
"""Tasks with their rows, as they arrive. Closing it stops the work."""
Worker = subprocess.Popen[str]

_THREAD_COUNTS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
    *("NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"),
)
_CONNECT_SECONDS = 10


def choose_workers(workers: int | None, scheduler: Any) -> Callable[[list[str]], Finished]:
    """Return the function that computes tasks."""
    import joblib

    if scheduler is not None:
        if workers is not None:
            raise InputError(
                f"workers = {workers!r} is the scheduler's to choose; drop one of them."
            )
        if not isinstance(scheduler, str | import_extra("distributed", "dask").Client):
            fix = "give an address such as tcp://127.0.0.1:8786, or a Client"
            raise InputError(f"scheduler = {scheduler!r} is not a scheduler; {fix}.")
        return functools.partial(_on_dask, scheduler=scheduler)
    if workers is not None and (isinstance(workers, bool) or workers not in range(1, 1025)):
        raise InputError(f"workers = {workers!r} is out of range; give 1 to 1024.")
    return functools.partial(_locally, count=int(workers or joblib.cpu_count()))


def _locally(tasks: list[str], count: int) -> Finished:
    waiting = collections.deque(tasks)
    asked: dict[Future[Row], tuple[str, Worker]] = {}
    # The workers are ended first, which frees the threads that wait for their answers.
    with ThreadPoolExecutor(count) as threads, contextlib.ExitStack() as started:

        def ask_next(worker: Worker | None) -> None:
            if worker is None or worker.returncode is not None:
                worker = _start()
                started.callback(_end, worker)
            task = waiting.popleft()
            asked[threads.submit(_ask, worker, task)] = task, worker

        while waiting and len(asked) < count:
            ask_next(None)
        while asked:
            answer = wait(asked, return_when=FIRST_COMPLETED).done.pop()
            task, worker = asked.pop(answer)
            if waiting:
                ask_next(worker)
            yield task, answer.result()


def _start() -> Worker:
    path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | dict.fromkeys(_THREAD_COUNTS, "1") | path,
        start_new_session=True,  # Ctrl-C is the parent's to handle.
    )


def _ask(worker: Worker, task: str) -> Row:
    assert worker.stdout
    with contextlib.suppress(OSError, ValueError):
        print(task, file=worker.stdin, flush=True)
        return dict(json.loads(worker.stdout.readline()))
    return _lost(f"Its process ended with status {_end(worker)}")


def _end(worker: Worker) -> int:
    """Kill a worker, close its pipes, and return its status."""
    with contextlib.suppress(OSError), worker:
        worker.kill()
    return worker.wait()


def serve() -> None:
    """Be a worker until the input closes, as it does even when the sweep is killed outright."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Whatever a library prints is no answer.
    warnings.simplefilter("ignore", UserWarning)  # Each row's notes have them.
    tasks: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            tasks.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        print(json.dumps(compute(tasks.get())), file=answers, flush=True)


def _on_dask(tasks: list[str], scheduler: Any) -> Finished:
    distributed = import_extra("distributed", "dask")
    with contextlib.ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = distributed.Client(
                    scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError) as error:
                fix = "check the address, and that the scheduler is running"
                raise InputError(f"scheduler = {scheduler!r} fails: {error}; {fix}.") from None
            stack.enter_context(contextlib.closing(client))
        futures = dict(zip(client.map(compute, tasks, pure=False), tasks, strict=True))
        stack.callback(lambda: client.status == "running" and client.cancel(list(futures)))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                row = future.result()
            except Exception as error:
                row = _lost(f"Dask lost it ({type(error).__name__}: {error})")
            yield futures[future], row


def _lost(cause: str) -> Row:
    return {"error": f"{cause}; if memory ran out, use fewer workers.", "refused": False}
