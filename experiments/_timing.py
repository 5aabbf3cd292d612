"""Time and memory of a function or a command, each in a process of its own."""

import multiprocessing
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sized
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    """The best wall-clock time, the peak resident memory, and the length of the result."""

    seconds: float
    megabytes: float
    events: int


def cost_of(work: Callable[[], Sized], repeats: int) -> Cost:
    """Run `work` in a fresh process: once for its memory, then `repeats` times for its time."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, work, repeats).result()


def seconds_of(work: Callable[[], object]) -> float:
    """The wall-clock time of one call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def run_command(*settings: str, cwd: Path, watch_memory: bool = False) -> tuple[float, float]:
    """The seconds of `python -m spindleforge`, and the peak MB of its largest process."""
    log, start, peak = cwd / "command.log", time.perf_counter(), 0
    command = [sys.executable, "-m", "spindleforge", *settings]
    with (
        log.open("w") as output,
        psutil.Popen(command, cwd=cwd, stdout=output, stderr=subprocess.STDOUT) as process,
    ):
        while watch_memory and process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, *(member.memory_info().rss for member in family))
            time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{log.read_text()[-2000:]}")
    return time.perf_counter() - start, peak / 1e6


def _measure(work: Callable[[], Sized], repeats: int) -> Cost:
    with open(os.devnull, "w") as silence:
        os.dup2(silence.fileno(), sys.stdout.fileno())  # Luna's engine prints from C++.
    events, megabytes = len(work()), _peak_bytes() / 1e6
    return Cost(min(seconds_of(work) for _ in range(repeats)), megabytes, events)


def _peak_bytes() -> int:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, ru_maxrss starts from the parent's peak.
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
