"""A local worker: a task on each line of standard input, its row on a line of standard output."""

import json
import os
import queue
import sys
import threading
import warnings

from qcool.studies.sweep.points import compute


def serve() -> None:
    """Answer tasks until the input closes, as it does even when the sweep is killed outright."""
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


if __name__ == "__main__":
    serve()
