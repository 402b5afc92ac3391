"""Whole commands as a user runs them: time against workers and replicates, and peak memory."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil

from scenarios import bluefin, squid

TWO_RULES = """
from dataclasses import replace
from scenarios import bluefin

def study():
    return replace(bluefin.study(), procedures={"CMP1": bluefin.cmp1(30_000), "CMP2": bluefin.cmp2(30_000)})
"""


def _command(study: str | None, replicates: int, *flags: str) -> tuple[float, float]:
    """Seconds, and the most memory in GB that any one process held. With no study, bluefin under two rules."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "two_rules.py").write_text(TWO_RULES, encoding="utf-8")
        words = [sys.executable, "-m", "mse", "run", study or "two_rules.py", "--replicates", str(replicates), *flags]
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, *(each.memory_info().rss for each in [process, *process.children()]))
            time.sleep(0.1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, words)
        return time.perf_counter() - began, peak / 1e9


def _two_at_once(flags: tuple[str, ...]) -> float:
    with ThreadPoolExecutor(2) as threads:
        return max(threads.map(lambda _: _command(None, 10**5, *flags, "1")[0], range(2)))


def workers() -> Iterator[str]:
    """mse run: 4 OMs x 2 rules x 25 years, statistics only, no report, start-up and files included."""
    bluefin.study().conditioned()
    flags = "--statistics-only", "--no-report", "--jobs"
    _command(None, 1, *flags, "1")
    tenth = _command(None, 10**5, *flags, "1")[0]
    yield f"100,000 replicates: {tenth:.1f} s on one worker"
    limit = 2 * tenth / _two_at_once(flags)
    yield f"the machine's own limit: two separate runs at once do {limit:.2f} times the work of one"
    for count in (10**6, 4 * 10**6):
        one, two = (_command(None, count, *flags, jobs)[0] for jobs in "12")
        yield f"{count:,} replicates: {one:.0f} s on one worker, or {one / tenth:.1f} times as long as 100,000"
        yield f"{count:,} replicates: {two:.0f} s on two, or {one / two:.2f} times as fast"


def memory() -> Iterator[str]:
    """mse run with two workers, report included: the peak resident memory of any one process."""
    bluefin.study().conditioned()
    squid.study().conditioned()
    for study, count, flags in [
        *((None, count, ()) for count in (1000, 10_000, 100_000)),
        (None, 1_000_000, ("--statistics-only",)),
        ("squid", 360_000, ("--statistics-only",)),
    ]:
        seconds, peak = _command(study, count, "--jobs", "2", *flags)
        case = f"{study or 'bluefin, 2 rules'}, {count:,} replicates {' '.join(flags) or 'with trajectories'}"
        yield f"{case}: {peak:.2f} GB, {seconds:.0f} s"
