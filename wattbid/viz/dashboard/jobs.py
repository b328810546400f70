"""Work that may outlast a click. It reports progress, can be cancelled, and has a time limit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import BoundedSemaphore, Thread
from time import monotonic, thread_time
from typing import Any

from wattbid._progress import Listener, listening
from wattbid.errors import InputError, describe_fault

_MOST_SECONDS = 180
_UNWATCHED_SECONDS = 75  # a browser wakes the timers of a hidden tab once a minute
_places = BoundedSemaphore(4)  # for all visitors together
# Guests have places of their own, so that a whole class of them cannot keep the teacher waiting.
_guests_places = BoundedSemaphore(2)
_WAIT_SECONDS, _GUESTS_WAIT_SECONDS = 5, 60
_GUESTS_CPU_SECONDS = 20


class _Stop(BaseException):
    """Not an Exception, so that nothing on the way takes it for a plug-in's fault."""


class Job:
    """`work` runs in a thread of its own, and must call the listener that it is given often.

    Only `poll` runs `then` and `otherwise`, so only the visitor's own thread changes its page.
    A guest's job comes with the `refusal` that ends it if it turns out to be long work.
    """

    def __init__(
        self,
        label: str,
        work: Callable[[Listener], Any],
        then: Callable[[Any], object],
        otherwise: Callable[[InputError], object],
        refusal: str | None = None,
    ) -> None:
        self.label, self.share, self._refusal = label, 0.0, refusal
        self._then, self._otherwise = then, otherwise
        self._result: Any = None
        self._error: InputError | None = None
        self._cancelled = False
        self._started = self._polled = monotonic()
        self._thread = Thread(target=self._run, args=[work], daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        self._cancelled = True

    def poll(self, patience: float | None = 0) -> bool:
        """Whether it has ended. With a patience of None, wait until it has."""
        self._polled = monotonic() if patience is not None else float("inf")
        self._thread.join(patience)
        if self._thread.is_alive():
            return False
        if self._error:
            self._otherwise(self._error)
        elif not self._cancelled:
            self._then(self._result)
        return True

    def _run(self, work: Callable[[Listener], Any]) -> None:
        try:
            with self._place(), listening(lambda *_: self._check()):
                self._result = work(self._advance)
        except _Stop as stop:
            self._error = InputError(str(stop)) if stop.args else None
        except InputError as error:
            self._error = error
        except Exception as error:
            self._error = InputError(f"this failed with {describe_fault(error)}.")

    @contextmanager
    def _place(self) -> Iterator[None]:
        places, wait = _places, _WAIT_SECONDS
        if self._refusal:
            places, wait = _guests_places, _GUESTS_WAIT_SECONDS
        while not places.acquire(timeout=0.5):
            self._check()
            if monotonic() > self._started + wait:
                raise _Stop("the server is busy with other visitors' work. Try again.")
        try:
            yield
        finally:
            places.release()

    def _advance(self, done: int, total: int) -> None:
        self.share = done / max(total, 1)
        self._check()

    def _check(self) -> None:
        now = monotonic()
        self._cancelled |= now > self._polled + _UNWATCHED_SECONDS
        if self._cancelled:
            raise _Stop
        if self._refusal and thread_time() > _GUESTS_CPU_SECONDS:
            raise _Stop(self._refusal)
        if now > self._started + _MOST_SECONDS:
            raise _Stop(f"this takes over {_MOST_SECONDS} s. Do less, or use the command line.")
