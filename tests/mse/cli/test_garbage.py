import subprocess
import sys

import pytest


@pytest.mark.parametrize("start", [["-m", "mse", "run"], []])
def test_a_file_that_a_script_leaves_open_is_still_written_at_exit(toy_script, tmp_path, start):
    script = toy_script(preamble="LOG = [open('log.txt', 'wb')]; LOG[0].write(b'kept'); LOG.append(LOG)")
    words = [sys.executable, *start, script, "--replicates", "1", "--no-report"]
    subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "log.txt").read_text(encoding="utf-8") == "kept"
