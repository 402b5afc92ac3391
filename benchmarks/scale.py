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

import mse
from procedures import ConstantCatch
from scenarios import bluefin, squid
from tests import toy

TWO_RULES = """
from dataclasses import replace
from scenarios import bluefin

def study():
    return replace(bluefin.study(), procedures={"CMP1": bluefin.cmp1(30_000), "CMP2": bluefin.cmp2(30_000)})
"""


def _measured(folder: str, *words: str) -> tuple[float, float]:
    """Of `mse WORDS`: the seconds, and the most memory in GB that any one process held."""
    command, began, peak = [sys.executable, "-m", "mse", *words], time.perf_counter(), 0
    process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, *(each.memory_info().rss for each in [process, *process.children()]))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - began, peak / 1e9


def _command(study: str | None, replicates: int, *flags: str) -> tuple[float, float]:
    """With no study, bluefin under two rules."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "two_rules.py").write_text(TWO_RULES, encoding="utf-8")
        return _measured(folder, "run", study or "two_rules.py", "--replicates", str(replicates), *flags)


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


def report() -> Iterator[str]:
    """mse report, figures and start-up included; and bluefin's exports."""
    for name, study in {
        "bluefin": bluefin.study(),
        "squid": squid.study(),
        "logistic, 12 OMs x 20 rules x 200 replicates": _logistic(12, 20, 200),
        "logistic, 4 x 200 x 300": _logistic(4, 200, 300),
        "logistic, 2 x 2 x 100,000": _logistic(2, 2, 100_000),
    }.items():
        with tempfile.TemporaryDirectory() as folder:
            mse.run(study, out=folder).close()
            seconds, peak = _measured(folder, "report", "results.nc")
            size = Path(folder, "report.html").stat().st_size
            yield f"{name}: {seconds:.0f} s, {peak:.2f} GB, a page of {size / 1e6:.1f} MB"
            for form in ("csv", "xlsx", "slick") if name == "bluefin" else ():
                yield f"  as {form}: {_measured(folder, 'export', 'results.nc', '--format', form)[0]:.0f} s"


def _logistic(oms: int, rules: int, replicates: int) -> mse.Study:
    models = {f"OM {i}": toy.Logistic(r=0.3 + i / 100) for i in range(oms)}
    procedures = {f"rule {i}": ConstantCatch(100 * (i + 1) / rules) for i in range(rules)}
    return mse.Study(models, procedures, years=25, replicates=replicates)
