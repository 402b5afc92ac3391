"""The explorer's answer to one change, against the first release's `mse.run` of that one rule."""

import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from benchmarks.release import ROOT, environment_for, unpack_release

CAPS = range(31_000, 37_500, 500)
# Times one run for each cap that it reads. The OMs are fitted beforehand, and nothing is summarised.
RUN = """
import dataclasses, sys, time, mse
from scenarios import bluefin

study = bluefin.study().conditioned()
for cap in sys.stdin:
    one = dataclasses.replace(study, procedures={"rule": bluefin.cmp1(float(cap))})
    began = time.perf_counter()
    mse.run(one)
    print(time.perf_counter() - began, flush=True)
"""


def _answer(address: str, cap: int) -> float:
    """Seconds from sending the page's request to holding its fans, table, differences and verdict."""
    question = {
        "baseline": {"rule": "CMP1_40000"},
        "candidate": {"rule": "CMP1_40000", "values": {"cap": cap}},
        "charts": ["biomass", "catch"],
        "objectives": [["risk_0.2", "at_most", 0.1]],
    }
    opener, began = build_opener(ProxyHandler({})), time.perf_counter()
    with opener.open(address.replace("/?", "/answer?"), json.dumps(question).encode()) as response:
        answer = json.loads(response.readlines()[-1])["answer"]
    assert answer["replicates"] == 1000
    return time.perf_counter() - began


def _turns(scratch: Path, one_core: bool) -> list[tuple[float, float]]:
    """The release's seconds and the explorer's, for each cap but the first, which compiles and runs the baseline."""
    pin = (lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])) if one_core else None
    options = {"cwd": scratch, "stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "preexec_fn": pin}
    explore = [sys.executable, "-m", "mse", "explore", "bluefin", "--no-browser"]
    with ExitStack() as stack:
        release = subprocess.Popen(
            [sys.executable, "-c", RUN], env=environment_for(scratch / "release", scratch), **options
        )
        stack.enter_context(release)
        server = stack.enter_context(
            subprocess.Popen(explore, env=environment_for(ROOT, scratch), stderr=subprocess.DEVNULL, **options)
        )
        stack.callback(server.terminate)
        address, turns = re.search(r"http://\S+", server.stdout.readline())[0], []
        for cap in CAPS:
            print(cap, file=release.stdin, flush=True)
            turns.append((float(release.stdout.readline()), _answer(address, cap)))
        return turns[1:]


def one_change() -> Iterator[str]:
    """bluefin, 4 OMs x 1,000 replicates x 25 years, with a new cap each time: medians of 12 by turns."""
    with tempfile.TemporaryDirectory() as folder:
        if reason := unpack_release(Path(folder) / "release"):
            yield f"NOT COMPARED with the release: {reason}"
            return
        for one_core in [False, True] if hasattr(os, "sched_setaffinity") else [False]:
            then, now = map(statistics.median, zip(*_turns(Path(folder), one_core), strict=True))
            where = "one core" if one_core else "all cores"
            yield f"{where}: release {then:.3f} s; explorer {now:.3f} s, or {now / then:.2f} of it"
