"""Keeps a process to one address. Subprocesses load it at start-up, from PYTHONPATH.

The client swallows many errors, so each attempt is also written to a file that the test reads.
"""

import os
import sys
from pathlib import Path

ADDRESS, LOG = "QCOOL_TEST_ADDRESS", "QCOOL_TEST_LOG"
_CONNECTIONS = ("socket.connect", "socket.sendto", "socket.sendmsg")
_LOOKUPS = ("socket.gethostbyname", "socket.gethostbyaddr", "socket.getnameinfo")


def _audit(event, arguments):
    if not event.startswith("socket.") or ADDRESS not in os.environ:
        return
    if event in _CONNECTIONS:
        where = arguments[1]
    elif event == "socket.getaddrinfo" or event in _LOOKUPS:
        where = arguments
    else:
        return
    if where is not None and ":".join(map(str, where[:2])) != os.environ[ADDRESS]:
        with Path(os.environ[LOG]).open("a") as log:
            print(event, where, file=log)
        raise PermissionError(f"The test may not reach {where}.")


sys.addaudithook(_audit)
