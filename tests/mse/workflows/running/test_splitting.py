"""A slow rule's replicates are split among tasks, which changes no number."""

import time

import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.engine.results.layout import Layout
from mse.engine.simulation import pace, rehearsal
from mse.engine.simulation.conduct import Pace
from mse.vocabulary.block import BLOCK_SIZE
from mse.workflows.running import runner, workers
from mse.workflows.running.checkpoints import Checkpoints
from mse.workflows.running.task import Work
from procedures import IndexTarget
from tests import toy

FAST = IndexTarget("survey", target=0.5)


def slow(seen):
    time.sleep(0.002 * seen.replicates)
    return FAST(seen)


def study(rule):
    rules = {"before": FAST, "slow": rule, "after": FAST}
    return toy.study(operating_models={"om": toy.Logistic()}, procedures=rules, years=2, replicates=70)


def set_pace(monkeypatch, paces):
    monkeypatch.setattr(rehearsal, "_seems_slow", lambda *_: True)
    monkeypatch.setattr(rehearsal, "pace_of", lambda fitted, label, trials: paces.get(label))


@given(st.integers(1, 3 * BLOCK_SIZE), st.dictionaries(st.integers(0, 4), st.sampled_from([64, 1024, BLOCK_SIZE])))
def test_the_parts_hold_every_replicate_of_every_procedure_once(replicates, sizes):
    coordinates = {"om": ("om",), "procedure": tuple("abcde"), "year": (1,)}
    layout = Layout(coordinates, replicates, {}, {}, {position: Pace(1, size) for position, size in sizes.items()})
    parts = [layout.part(number) for number in range(layout.parts)]
    for position in range(5):
        own = [part for part in parts if position in part.procedures]
        assert [i for part in own for i in part.replicates] == list(range(replicates))
        assert all(0 < len(part.replicates) <= sizes.get(position, BLOCK_SIZE) for part in own)
        assert all(0 <= part.skipped <= BLOCK_SIZE - len(part.replicates) for part in own)


def test_a_slow_rule_is_noticed_and_gives_the_same_numbers(monkeypatch):
    monkeypatch.setattr(pace, "PART_SECONDS", 0.01)
    monkeypatch.setattr(pace, "OVERHEAD", 1)
    layout = runner.Job(study(slow), True, 1, None, False)._prepare().layout
    assert list(layout.paces) == [1]
    assert layout.parts > 3
    assert layout.seconds(1) > 10 * layout.seconds(0)
    xr.testing.assert_equal(*(toy.without_words(mse.run(study(rule), jobs=1)) for rule in (slow, FAST)))


def test_slow_work_goes_to_all_cores_from_the_start(monkeypatch):
    set_pace(monkeypatch, {"slow": Pace(1.0, 16)})
    pooled = []

    def in_pool(work, tasks, jobs):
        pooled.append((len(tasks), jobs))
        return ((task, work.run(task)) for task in reversed(tasks))

    monkeypatch.setattr(workers, "_in_pool", in_pool)
    monkeypatch.setattr(workers, "_cores", lambda: 8)
    split = mse.run(study(FAST))
    monkeypatch.undo()
    assert pooled == [(7, 8)]
    xr.testing.assert_equal(split, mse.run(study(FAST)))


@pytest.mark.parametrize(("first", "left"), [({"slow": Pace(1.0, 16)}, 4), ({}, 0)])
def test_a_resume_keeps_the_split_that_it_began_with(tmp_path, monkeypatch, first, left):
    whole, save, run, done = study(FAST), Checkpoints.save, Work.run, []

    def interrupted(self, task, arrays):
        save(self, task, arrays)
        if task[1] == (2 if first else 0):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        set_pace(patch, first)
        patch.setattr(Checkpoints, "save", interrupted)
        mse.run(whole, out=tmp_path, jobs=1)
    expected = mse.run(whole, jobs=1)
    set_pace(monkeypatch, {"slow": Pace(0.001, 4), "after": Pace(0.001, 8)})
    monkeypatch.setattr(Work, "run", lambda work, task: done.append(task) or run(work, task))
    monkeypatch.setattr(workers, "_in_pool", lambda work, tasks, jobs: ((task, work.run(task)) for task in tasks))
    with mse.run(whole, out=tmp_path, jobs=3) as resumed:
        xr.testing.assert_equal(resumed, expected)
    assert len(done) == left
