"""The two ways in which the search for a proof ends early."""

import time


class NoProof(Exception):
    """No interval could be proved. The message says what stopped it."""


class OutOfTime(NoProof):
    """The effort limit was reached."""


class Clock:
    """Read before every operation on a tree or on balls, so no formula can outlast the limit."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._end = time.monotonic() + seconds

    def tick(self) -> None:
        if time.monotonic() >= self._end:
            raise OutOfTime(f"the effort limit of {self._seconds:g} s was reached")
