"""Letting work that cannot be repeated finish before Ctrl+C takes effect."""

import signal
from collections import deque
from collections.abc import Callable
from threading import current_thread, main_thread
from types import FrameType


def call_each_whole(calls: deque[Callable[[], object]]) -> None:
    """Take the calls off and make them. Ctrl+C waits for the one in hand, unless pressed twice."""
    usual = signal.getsignal(signal.SIGINT) if current_thread() is main_thread() else None
    held: list[FrameType | None] = []

    def hold(number: int, frame: FrameType | None) -> None:
        if held:
            raise KeyboardInterrupt
        held.append(frame)

    while calls:
        try:
            if callable(usual):
                signal.signal(signal.SIGINT, hold)
            while calls and not held:
                calls.popleft()()
        finally:
            if callable(usual):
                signal.signal(signal.SIGINT, usual)
        if held and callable(usual):
            usual(signal.SIGINT, held.pop())
