"""Set up a virtual environment in .venv if need be, and run in it. Needs only Python 3.11 or later.

python start.py run bluefin     any `mse` command
python start.py test            the tests; further words go to pytest
python start.py test-lowest     the same in .venv-lowest, on the lowest version of each dependency; needs Python 3.11
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def install(folder: Path, extras: str, pins: Sequence[str] = ()) -> Path:
    """Install the project, unless that was done for this very pyproject.toml. Gives the environment's Python."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / f"installed{extras}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if not python.exists():
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing into {folder}", file=sys.stderr)
        # Where a library's newest release has no build for this machine, an older one does better than a compiler.
        words = ["install", "--quiet", "--prefer-binary", "--editable", f".{extras}", *pins]
        if code := subprocess.call([python, "-m", "pip", *words], cwd=ROOT):
            sys.exit(code)
        stamp.write_text(wanted)
    return python


def lowest_versions() -> list[str]:
    """Every requirement that has a floor, pinned to it."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["cluster"]
    return [each.replace(">=", "==", 1) for each in requirements if ">=" in each.partition(";")[0]]


def test(python: Path, words: Sequence[str]) -> int:
    return subprocess.call([python, "-m", "pytest", "-n", "2", "--dist", "loadfile", *words], cwd=ROOT)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Python 3.11 or later is needed.")
    if sys.argv[1:2] == ["test"]:
        sys.exit(test(install(ROOT / ".venv", "[test]"), sys.argv[2:]))
    if sys.argv[1:2] == ["test-lowest"]:
        os.environ["MSE_CACHE"] = str(ROOT / ".venv-lowest" / "cache")  # so that these versions make their own fits
        sys.exit(test(install(ROOT / ".venv-lowest", "[test]", lowest_versions()), sys.argv[2:]))
    command = [install(ROOT / ".venv", ""), "-m", "mse", *sys.argv[1:]]
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the command, which may have last words
    sys.exit(subprocess.call(command))
