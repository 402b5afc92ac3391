"""This copy against the first release, by turns in one run: a cached `mse run bluefin`, and the loop alone."""

import io
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

RELEASE = "991b6af"
ROUNDS = 5
ROOT = Path(__file__).parent.parent
LOOP_ROUNDS = 10
# Times one run for each line that it reads.
LOOP = """
import dataclasses, sys, time, mse, threadpoolctl
from scenarios import bluefin

study = bluefin.study().conditioned()
rules = {label: rule for label, rule in study.procedures.items() if label.startswith("CMP")}
study = dataclasses.replace(study, procedures=rules, statistics=mse.statistics.standard(), replicates=32_768)
threadpoolctl.threadpool_limits(1)
for _ in sys.stdin:
    began = time.perf_counter()
    mse.run(study, jobs=1, trajectories=False)
    print(1e9 * (time.perf_counter() - began) / (4 * len(rules) * study.replicates * study.years), flush=True)
"""


def unpack_release(folder: Path) -> str | None:
    """Returns why it could not be done, if so."""
    try:
        archive = subprocess.run(["git", "archive", "--format=zip", RELEASE], cwd=ROOT, capture_output=True)
    except FileNotFoundError:
        return "git is not installed"
    if archive.returncode:
        return f"this copy has no git history with commit {RELEASE}"
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return None


def environment_for(code: Path, scratch: Path) -> dict[str, str]:
    environment = os.environ | {"PYTHONPATH": str(code)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    if code != ROOT:
        environment["MSE_CACHE"] = str(scratch / "cache")
    return environment


def _run(code: Path, scratch: Path, *flags: str) -> tuple[float, float]:
    """Seconds by the clock, and of CPU in all the command's processes. Windows does not count the latter."""
    words = [sys.executable, "-m", "mse", "run", "bluefin", "--replicates", "1000", "--out", "out", *flags]
    before, began = os.times(), time.perf_counter()
    done = subprocess.run(words, cwd=scratch, env=environment_for(code, scratch), capture_output=True)
    seconds, after = time.perf_counter() - began, os.times()
    if done.returncode:
        raise ChildProcessError(f"The command failed in {code}:\n{done.stderr.decode(errors='replace')}")
    shutil.rmtree(scratch / "out")
    return seconds, after.children_user + after.children_system - before.children_user - before.children_system


def cached_run() -> Iterator[str]:
    """mse run bluefin with fits and kernels cached: 1,000 replicates, report and figures, best of 5 by turns."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        contenders = {"release": (scratch / "release", ()), "now": (ROOT, ()), "now, --jobs 1": (ROOT, ("--jobs", "1"))}
        if reason := unpack_release(scratch / "release"):
            yield f"NOT COMPARED with the release: {reason}"
            del contenders["release"]
        for code in {code for code, _ in contenders.values()}:
            _run(code, scratch)  # fits and compiles
        times: dict[str, list[tuple[float, float]]] = {name: [] for name in contenders}
        for _ in range(ROUNDS):
            for name, (code, flags) in contenders.items():
                times[name].append(_run(code, scratch, *flags))
    best = {name: [min(column) for column in zip(*rows, strict=True)] for name, rows in times.items()}
    for name, own in best.items():
        parts = []
        for i, kind in enumerate(["by the clock", "of CPU"]):
            if own[i]:
                compared = "release" in best and name != "release"
                share = f" ({own[i] / best['release'][i]:.2f} of the release's)" if compared else ""
                parts.append(f"{own[i]:.2f} s {kind}{share}")
        yield f"{name}: {', '.join(parts)}"


def plain_loop() -> Iterator[str]:
    """The study of `loop`, in this copy and in the release: best of 10 by turns."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        scratch = Path(folder)
        if reason := unpack_release(scratch / "release"):
            yield f"NOT COMPARED with the release: {reason}"
            return
        options = {"cwd": scratch, "stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        timers = [
            stack.enter_context(
                subprocess.Popen([sys.executable, "-c", LOOP], env=environment_for(code, scratch), **options)
            )
            for code in (scratch / "release", ROOT)
        ]

        def ask(timer: subprocess.Popen[str]) -> float:
            print(file=timer.stdin, flush=True)
            return float(timer.stdout.readline())

        rounds = [[ask(timer) for timer in timers] for _ in range(LOOP_ROUNDS + 1)][1:]  # the first compiles
    then, now = map(min, zip(*rounds, strict=True))
    yield f"release: {then:.0f} ns a replicate-year; now: {now:.0f} ns, or {now / then:.2f} of the release's time"
    yield f"median of the turns' own ratios: {statistics.median(new / old for old, new in rounds):.2f}"
