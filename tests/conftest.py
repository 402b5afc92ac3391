import logging
import os
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")
# Tests share their fits with each other, and keep them out of the user's own cache.
os.environ.setdefault("MSE_CACHE", str(ROOT / ".fit_cache"))


@pytest.fixture(autouse=True)
def own_logger():
    """A command that is run in this process sets the logger up for itself, which must not outlast its test."""
    log = logging.getLogger("mse")
    handlers, level, propagate = list(log.handlers), log.level, log.propagate
    yield
    log.handlers, log.propagate = handlers, propagate
    log.setLevel(level)


@pytest.fixture(scope="session")
def external():
    folder = ROOT.parent / "shared" / "external"
    if not folder.is_dir():
        pytest.skip("other people's data are not shipped, and ../shared/external is absent")
    return folder


@pytest.fixture
def cli(tmp_path):
    """Runs `mse ...` in the test's own folder, and checks the exit code."""

    def run(*words, code=0):
        command = [sys.executable, "-m", "mse", *map(str, words)]
        environment = os.environ | {"PYTHONUTF8": "1"}
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", env=environment)
        assert done.returncode == code, done.stdout + done.stderr
        assert code != 2 or "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture
def toy_script(tmp_path):
    """Writes a study script beside a copy of the toy OM, as a user's own module, and gives its path."""

    def write(changes="", preamble=""):
        shutil.copy(ROOT / "tests" / "toy.py", tmp_path / "my_stock.py")
        lines = [
            "import mse",
            "import my_stock",
            dedent(preamble),
            "def study():",
            f"    return my_stock.study({changes})",
        ]
        (tmp_path / "mine.py").write_text("\n".join([*lines, "if __name__ == '__main__':", "    mse.main(study)"]))
        return tmp_path / "mine.py"

    return write
