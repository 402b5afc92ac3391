"""numba's disk cache can save time, and can do nothing else."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
from mse.support.compiled import kernel
from helper import factor
@kernel
def scaled(x):
    return factor() * x
{before}
print(scaled(1.5), sum(scaled.stats.cache_hits.values()))
"""
HELPER = "from mse.support.compiled import inline\n@inline\ndef factor():\n    return {}\n"


@pytest.fixture
def run(tmp_path):
    """Gives a kernel's value in a new process, and whether its code came from the disk."""
    (tmp_path / "helper.py").write_text(HELPER.format(2))

    def run(before="", **environment):
        (tmp_path / "script.py").write_text(SCRIPT.format(before=before))
        environment = os.environ | {"NUMBA_CACHE_DIR": "cache"} | environment
        value, hits = subprocess.check_output(
            [sys.executable, "-B", "script.py"], cwd=tmp_path, env=environment
        ).split()
        return float(value), bool(int(hits))

    return run


def test_machine_code_is_reused_until_it_is_damaged_or_a_neighbour_changes(tmp_path, run):
    assert [run(), run()] == [(3, False), (3, True)]
    [stored] = tmp_path.rglob("*.nbc")
    content = bytearray(stored.read_bytes())
    content[len(content) // 4] ^= 1
    stored.write_bytes(content)
    assert run() == (3, False)
    (tmp_path / "helper.py").write_text(HELPER.format(4))
    assert run() == (6, False)


def test_a_kernel_runs_with_nowhere_to_cache(tmp_path, run):
    assert run("import shutil; shutil.rmtree('cache'); open('cache', 'w').close()") == (3, False)
    (tmp_path / "__pycache__").touch()  # files, so that not even root can make folders there
    blocked = str(tmp_path / "cache")
    assert run(HOME=blocked, XDG_CACHE_HOME=blocked) == (3, False)
