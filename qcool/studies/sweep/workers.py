"""Where points are computed: in processes on this machine, or on a Dask cluster.

A local worker is a new interpreter that answers lines of JSON. Unlike those of `multiprocessing`,
it neither forks a parent that has threads nor imports the user's script again, and its death
costs only the point that it held. Each has one thread, so that rounding is the same for any count.
"""

import contextlib
import functools
import json
import os
import queue
import subprocess
import sys
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

from qcool.errors import InputError, import_extra
from qcool.studies.sweep.points import Row, compute

Finished = Generator[tuple[str, Row], None, None]
"""Tasks with their rows, as they arrive. Closing it stops the work."""

_THREAD_COUNTS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
    *("NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"),
)
_CONNECT_SECONDS = 10


def choose_workers(workers: int | None, scheduler: Any) -> Callable[[list[str]], Finished]:
    """Return the function that computes tasks."""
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
    return functools.partial(_locally, count=int(workers or _cores()))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    """A process that is started when first asked, and again if it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._stopped = False

    def ask(self, task: str) -> Row:
        """Return the task's row."""
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ
            | dict.fromkeys(_THREAD_COUNTS, "1")
            | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is the parent's to handle.
        )
        if process.stdin and process.stdout and not self._stopped:
            with contextlib.suppress(OSError, ValueError):
                print(task, file=process.stdin, flush=True)
                return dict(json.loads(process.stdout.readline()))
        return _lost(f"Its process ended with status {self.close()}")

    def stop(self) -> None:
        """Make `ask` return at once, in whichever thread it runs."""
        self._stopped = True
        if process := self._process:
            process.kill()

    def close(self) -> int | None:
        """End the process, and return its status."""
        process, self._process = self._process, None
        if process is None:
            return None
        with contextlib.suppress(OSError), process:
            process.kill()
        return process.wait()


def _locally(tasks: list[str], count: int) -> Finished:
    workers = [_Worker() for _ in range(min(count, len(tasks)))]
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def ask(task: str) -> tuple[str, Row]:
        worker = idle.get()
        try:
            return task, worker.ask(task)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(workers))
    try:
        for future in as_completed([threads.submit(ask, task) for task in tasks]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.stop()
        threads.shutdown()
        for worker in workers:
            worker.close()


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
    fix = "if memory ran out, use fewer workers"
    return {"error": f"{cause}; {fix}.", "refused": False}
