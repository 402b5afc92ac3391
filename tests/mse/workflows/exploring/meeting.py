"""A study for the explorer's tests, with rules of the user's own, and the command that serves it."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import mse
from mse import statistics
from procedures import ConstantCatch, ConstantEffort, IndexTarget, Limited
from tests import toy

ROOT = Path(__file__).parents[4]
HOSTILE = "<img src=x onerror=alert(1)>'\"\\"


@dataclass(frozen=True)
class Own:
    """A share of the survey."""

    rate: float = 100.0
    seconds: float = 0.0
    raise_in: int | None = None
    dies: bool = False
    table: str = "own.csv"

    def __post_init__(self):
        if self.rate < 0:
            raise ValueError("Fish cannot be put back")

    def __call__(self, seen):
        index = seen.mean("survey", last=1)
        time.sleep(self.seconds * len(index))
        if self.dies:
            os._exit(3)
        if seen.year == self.raise_in:
            raise KeyError("a bad year")
        return mse.Advice(tac=self.rate * index)


def study():
    models = {"fast": toy.Logistic(), "slow": toy.Logistic(r=0.3), "greedy": mse.Stressed(toy.Logistic(), overage=0.3)}
    return toy.study(
        operating_models=models,
        weights={"fast": 3, "slow": 1},
        robustness=["greedy"],
        procedures={
            "constant": ConstantCatch(70),
            "limited": Limited(IndexTarget("survey", target=0.5), max_increase=0.1),
            "effort": ConstantEffort({"north": 1.0, "south": 2.0}),
            "own": Own(),
            HOSTILE: lambda seen: mse.Advice(tac=50),
        },
        statistics=[
            statistics.mean_catch(),
            statistics.final("depletion"),
            statistics.risk(0.4),
            statistics.highest_yearly_risk(0.4),
        ],
        objectives=[mse.Objective("risk_0.4", at_most=0.2)],
        replicates=200,
    )


def candidate(rule, settings=None, **values):
    return {"rule": rule, "values": values, "settings": settings or {}}


def weighted_means(results, rule, om="weighted"):
    table = mse.summarise(results)
    return table[(table.om == om) & (table.procedure == rule)].set_index("statistic")["mean"].to_dict()


def means_in(answer, side=1):
    return {row["name"]: row["cells"][side]["mean"] for row in answer["statistics"]}


@dataclass
class Served:
    process: subprocess.Popen
    address: str

    @property
    def port(self):
        return urlsplit(self.address).port

    @property
    def token(self):
        return self.address.rpartition("=")[2]

    def request(self, path, body=None, headers=None):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        response = connection.getresponse()
        return response.status, response.read().decode()

    def ask(self, question, **sent):
        status, text = self.request(f"/{question}?token={self.token}", json.dumps(sent))
        return status, json.loads(text.splitlines()[-1])


@contextmanager
def served(folder, *words):
    """`mse explore` on a script of the user's that gives this module's study."""
    # A test run in the background would pass on its deafness to Ctrl-C.
    hearing = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)"
    (folder / "mine.py").write_text(f"{hearing}\nfrom {__name__} import study\n")
    command = [sys.executable, "-m", "mse", "explore", "mine.py", "--no-browser", "--jobs", "1", *words]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    options = {"cwd": folder, "env": environment, "encoding": "utf-8"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as process:
        try:
            yield Served(process, re.search(r"http://\S+", process.stdout.readline())[0])
        finally:
            process.terminate()
