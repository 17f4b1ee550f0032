"""Progress: one live line on a terminal, plain lines in a log."""

import os
import sys
import time
from datetime import timedelta
from pathlib import Path

from resolvent_hpc.parallel.startup import RANK_VARIABLES, launcher_rank
from resolvent_hpc.study.report import Report

CLEAR_LINE = "\r\x1b[K"


def on_terminal() -> bool:
    """mpirun gives its ranks a pseudo-terminal even in a batch job, so ask where mpirun writes."""
    if not sys.stdout.isatty() or os.environ.get("TERM") == "dumb":
        return False
    if launcher_rank() is None:
        return True
    process = Path("/proc/self")
    try:
        while any(
            f"{name}=".encode() in (process / "environ").read_bytes() for name in RANK_VARIABLES
        ):
            process = Path("/proc", (process / "stat").read_text().rpartition(")")[2].split()[1])
        return str((process / "fd/1").readlink()).startswith(("/dev/pts", "/dev/tty"))
    except OSError:
        return False


class Console(Report):
    def __init__(self) -> None:
        self._live = on_terminal()
        self._status = ""
        self._what, self._total, self._done, self._began = "", 0, 0, 0.0

    def note(self, text: str) -> None:
        print(CLEAR_LINE * self._live + text + "\n" + self._status, end="", flush=True)

    def warn(self, text: str) -> None:
        print(CLEAR_LINE * self._live, end="", flush=True)
        print(f"warning: {text}", file=sys.stderr, flush=True)

    def begin(self, what: str, total: int) -> None:
        self._what, self._total, self._done, self._began = what, total, 0, time.monotonic()

    def step(self, text: str) -> None:
        self._done += 1
        left = (time.monotonic() - self._began) * (self._total / self._done - 1)
        tally, remaining = f"{self._done}/{self._total}", f"{timedelta(seconds=round(left))} left"
        if not self._live:
            self.note(f"[{tally}] {text}  {remaining}")
            return
        bar = "#" * (30 * self._done // self._total)
        going = self._done < self._total
        self._status = f"[{bar:<30}] {tally} {self._what}, {remaining}" if going else ""
        self.note(text)

    def end(self) -> None:
        self._status = ""
        print(CLEAR_LINE * self._live, end="", flush=True)
