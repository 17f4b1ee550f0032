"""Signals and the time limit, as a reason to stop at the next solve."""

import argparse
import re
import signal
import time
from types import FrameType

SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
UNITS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def duration(text: str) -> float:
    """Seconds from 90, 45m, 1.5h, MM:SS, HH:MM:SS or D-HH:MM:SS."""
    if plain := re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(|s|m|min|h|d)", text.strip().lower()):
        return float(plain[1]) * UNITS[plain[2]]
    if clock := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)", text.strip()):
        parts = zip(clock.groups(), (86400, 3600, 60, 1), strict=True)
        return sum(int(part or 0) * seconds for part, seconds in parts)
    raise argparse.ArgumentTypeError(f"'{text}' is not a time; write 90, 45m, 1.5h or 11:50:00")


class StopRequests:
    def __init__(self, time_limit: float | None) -> None:
        self.began = time.monotonic()
        self._time_limit = time_limit
        self._signal: str | None = None
        self.listen()

    def listen(self) -> None:
        for number in SIGNALS:
            signal.signal(number, self._record)
            signal.siginterrupt(number, False)  # a write in progress must not fail

    def reason(self) -> str | None:
        if self._time_limit is not None and time.monotonic() - self.began >= self._time_limit:
            return "the time limit is reached"
        return self._signal

    def _record(self, number: int, _: FrameType | None) -> None:
        self._signal = f"received {signal.Signals(number).name}"
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C does not wait
