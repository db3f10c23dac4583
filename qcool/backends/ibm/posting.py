"""Posting a job no faster than the service takes them, and asking for its free validation."""

import time
from collections.abc import Callable
from typing import TypeVar

from qcool.backends.ibm.replies import RateLimited, ServiceError, Usage
from qcool.backends.ibm.service import Service
from qcool.errors import InputError

POSTS_PER_MINUTE = 5
MOST_ATTEMPTS = 6
LONGEST_WAIT = 300.0
"""The most seconds to wait when the service asks for a pause."""
VALIDATION_SECONDS = 900.0
"""How long a validation may take."""
_MINUTE = 61.0
_Answer = TypeVar("_Answer")


class Pacer:
    """Spaces the posts of one submission."""

    def __init__(self) -> None:
        self._posted: list[float] = []

    def wait_for_turn(self) -> None:
        """Sleep until one more post is within the service's rate."""
        if len(self._posted) >= POSTS_PER_MINUTE:
            time.sleep(max(0, self._posted[-POSTS_PER_MINUTE] + _MINUTE - time.monotonic()))

    def attempt(self, post: Callable[[], _Answer]) -> _Answer:
        """Call `post` in its turn, and again after a pause while the service says "too many"."""
        attempts = 0
        while True:
            self.wait_for_turn()
            try:
                return post()
            except RateLimited as error:
                if (attempts := attempts + 1) == MOST_ATTEMPTS:
                    raise
                pause = _MINUTE if error.seconds is None else error.seconds
            finally:
                self._posted.append(time.monotonic())
            time.sleep(min(pause, LONGEST_WAIT))


def await_validation(service: Service, job_id: str, pause: float) -> Usage:
    """Return what a job would use, once its validation has priced it. Its counts are never read.

    Raises:
        InputError: The service would not run the job.
    """
    deadline = time.monotonic() + VALIDATION_SECONDS
    while True:
        job = service.look_up(job_id)
        if job and job.status == "done" and (usage := service.usage(job)) is not None:
            return usage
        if job and job.status not in ("queued", "running", "done"):
            raise InputError(
                f"Nothing was sent: the service's validation ({job_id}) ended as {job.status}. "
                f"[{job.message or 'It gave no reason.'}]"
            )
        if time.monotonic() > deadline:
            raise ServiceError(
                f"Validation {job_id} has not given a price yet, and nothing was sent to the "
                "device. Try again later, or drop --validate."
            )
        time.sleep(pause)
