import os
import subprocess
import sys

import numpy as np
import pytest

from mse.support.fingerprint import fingerprint, reaches_outside_code
from scenarios import bluefin
from tests import toy

SCRIPT = """
import dataclasses, functools, numpy as np
GAIN = 0.5
NAMES = {"a", "b", "c"}
TABLE = np.arange(2000.0)
def helper(x, power=1):
    return x**power + len(NAMES)
@dataclasses.dataclass(frozen=True)
class Rule:
    cap: float = 10
    @property
    def limit(self):
        return self.cap * 2
    def __call__(self, seen):
        return min(self.limit, GAIN * sum([helper(each) for each in TABLE]))
def make(scale):
    return lambda seen: scale * seen
rules = {"one": Rule(), "two": make(3), "three": functools.partial(helper, power=4)}
"""


def hashed(script):
    namespace = {"__name__": "__main__"}
    exec(script, namespace)
    return fingerprint(namespace["rules"])


CHANGES = {"0.5": "0.6", "power=1": "power=2", "+ len": "- len", "cap * 2": "cap * 3", "= 10": "= 11"}
CHANGES |= {"make(3)": "make(4)", "power=4": "power=5", "2000.0": "2001.0", '"c"': '"d"', "min(": "max("}


@pytest.mark.parametrize(("old", "new"), CHANGES.items())
def test_any_change_that_a_rule_can_reach_is_seen(old, new):
    assert hashed(SCRIPT.replace(old, new)) != hashed(SCRIPT)


def test_comments_and_the_process_do_not_matter():
    assert hashed("# a remark\n\n" + SCRIPT) == hashed(SCRIPT)
    program = SCRIPT + "from mse.support.fingerprint import fingerprint; print(fingerprint(rules))"
    outputs = {
        subprocess.check_output([sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(outputs) == 1


def test_code_that_is_reached_by_very_many_paths_is_visited_once():
    layers = [
        f"def f{i}(): return f{i - 1}() + g{i - 1}()\ndef g{i}(): return f{i - 1}() - g{i - 1}()" for i in range(1, 500)
    ]
    script = "\n".join(["def f0(): return 1", "def g0(): return 2", *layers, "rules = f499"])
    assert hashed(script) != hashed(script.replace("return 2", "return 3"))


def test_sharing_an_object_is_no_change_but_moving_it_is():
    shared = [1.0]
    assert fingerprint(shared, shared) == fingerprint([1.0], [1.0])
    assert fingerprint(hashed, fingerprint, hashed) != fingerprint(hashed, fingerprint, fingerprint)
    assert fingerprint([[1], 2]) != fingerprint([[1, 2]])


def test_shapes_keyword_defaults_and_a_method_s_owner_count():
    assert fingerprint(np.zeros((2, 3))) != fingerprint(np.zeros((3, 2)))
    assert hashed("def rules(*, cap=1): pass") != hashed("def rules(*, cap=2): pass")
    assert fingerprint(toy.Logistic(r=0.1).step) != fingerprint(toy.Logistic(r=0.2).step)


def test_only_studies_with_outside_code_need_running_again():
    assert not reaches_outside_code(bluefin.study())
    assert reaches_outside_code(toy.study())
