"""A cached `mse run bluefin`, from start to exit, against the first release."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

RELEASE = "991b6af"
ROUNDS = 5
ROOT = Path(__file__).parent.parent


def _unpack_release(folder: Path) -> str | None:
    """Returns why it could not be done, if so."""
    try:
        archive = subprocess.run(["git", "archive", "--format=zip", RELEASE], cwd=ROOT, capture_output=True)
    except FileNotFoundError:
        return "git is not installed"
    if archive.returncode:
        return f"this copy has no git history with commit {RELEASE}"
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return None


def _run(code: Path, scratch: Path, *flags: str) -> tuple[float, float]:
    """Seconds by the clock, and of CPU in all the command's processes. Windows does not count the latter."""
    environment = os.environ | {"PYTHONPATH": str(code)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    if code != ROOT:
        environment["MSE_CACHE"] = str(scratch / "cache")
    words = [sys.executable, "-m", "mse", "run", "bluefin", "--replicates", "1000", "--out", "out", *flags]
    before, began = os.times(), time.perf_counter()
    done = subprocess.run(words, cwd=scratch, env=environment, capture_output=True)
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
        if reason := _unpack_release(scratch / "release"):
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
