"""`advise` by quota, with closures, gives what the loop gave."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mse
import procedures as rules
from mse import Advice
from tests import toy as plain
from tests import toy_structured as toy
from tests.told import Run


def closing(seen):
    index = seen.mean("west survey", last=1)
    return Advice(tac=0.9 * seen.catch(last=1)[:, 0] + 0 * index, closed={("west", "winter"): index < 0.6})


def stepping_effort(seen):
    last = seen.last_effort if seen.last_control == "effort" else 1.0
    return Advice(effort=last * (0.5 + seen.mean("east survey", last=1)))


def mixed(seen):
    tac = {"East": seen.catch("East", last=1)[:, 0] * (0.5 + seen.mean("east survey", last=1))}
    return Advice(tac=tac, effort={"West": seen.mean("west survey", last=1)}, closed={"summer": seen.year % 2 == 0})


def limited(inner):
    changes = {"max_increase": st.floats(0, 0.3), "max_decrease": st.floats(0, 0.3)}
    return inner | st.builds(rules.Limited, inner, **changes)


TARGET = rules.IndexTarget("east survey", 0.5, years=1)
INNER = limited(
    st.sampled_from([rules.IndexHarvestRate("west survey", 99), rules.PastCatch(2005), closing, stepping_effort])
)
BY_QUOTA = st.builds(rules.ByQuota, st.fixed_dictionaries({"East": INNER | st.just(TARGET), "West": INNER}))
OPENINGS = [None, Advice(tac={"East": 500, "West": 50}), Advice(tac={"East": 500}, effort={"West": 2})]


def by_quota(advice):
    """[TAC, effort] of each quota, one of them NaN."""
    found = []
    for name, shares in toy.QUOTAS.items():
        tacs = [value for key, value in (advice.tac or {}).items() if key in (name, *shares)]
        found.append([sum(tacs) if tacs else np.nan, (advice.effort or {}).get(name, np.nan)])
    return np.array(found)


def told(run, t, replicate):
    tac, effort = (each[t, :, replicate].reshape(2, 2) for each in (run.tac, run.effort))
    given = (zip(toy.QUOTAS, values, strict=True) for values in (tac.sum(axis=1), effort[:, 0]))
    return Advice(*({name: value for name, value in each if not np.isnan(value)} or None for each in given))


@settings(max_examples=100)
@given(
    rule=limited(BY_QUOTA | st.just(mixed)),
    missed=st.sampled_from([0, 0.4]),
    lag=st.integers(1, 2),
    interval=st.integers(1, 2),
    opening=st.sampled_from(OPENINGS),
    agreed=st.sampled_from([{}, {2011: {"East": 300, "West": 0}}]),
    replicate=st.integers(0, 4),
)
def test_advise_equals_the_loop(rule, missed, lag, interval, opening, agreed, replicate):
    changes = {"lag": lag, "interval": interval, "last_advice": opening, "agreed_tacs": agreed}
    run = Run(rule, stress={"missed_surveys": missed}, replicates=5, years=5, **changes)
    catch = np.vstack([toy.DATA.catch, run.catch[replicate]])
    index = np.vstack([toy.DATA.index, run.index[replicate]])
    data = replace(toy.DATA, years=range(2001, 2016), catch=catch, index=index)
    for t in range(len(agreed), 5, interval):
        last = told(run, t - 1, replicate) if t else opening or Advice(tac={"East": 600, "West": 100})
        if run.paths.flags[replicate, t] & 2:
            with pytest.raises(mse.InputError, match="not usable"):
                mse.advise(run.study, "rule", data, year=2011 + t, last_advice=last)
            continue
        advice = mse.advise(run.study, "rule", data, year=2011 + t, last_advice=last)
        np.testing.assert_allclose(by_quota(advice), by_quota(told(run, t, replicate)), rtol=1e-10)
        assert advice.total == pytest.approx(run.paths.advice[replicate, t])
        cells = np.zeros((2, 2), bool)
        cells[1] = advice.closed.get("summer", False)
        cells[0, 1] = advice.closed.get(("west", "winter"), False)
        assert np.all(cells == (False if run.told[t].closed is None else run.told[t].closed[..., replicate]))
        try:
            bare = mse.advise(run.study, "rule", data, year=2011 + t, last_advice=last.total)
        except mse.InputError as error:
            message = str(error)
            assert "Give it by quota" in message or "could be a TAC or an effort" in message
        else:
            np.testing.assert_allclose(by_quota(bare), by_quota(advice))


def advise(rule, last, data=toy.DATA, model=None):
    study = mse.Study({"om": model or toy.TwoStocks()}, {"rule": rule})
    return mse.advise(study, "rule", data, year=2011, last_advice=last)


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (700, "needs the last advice of East. Give it by quota: --last-tac QUOTA=X"),
        (Advice(tac=700), "needs the last advice of East. Give it by quota"),
        (Advice(tac={"East": 600}), "In the last advice: .* leaves out quota 'West'"),
        (Advice(tac={"East": 600, "West": 9, "net": 1}), "both quota 'West' and its fleet 'net'"),
    ],
)
def test_a_rule_by_quota_needs_the_last_advice_by_quota(last, message):
    with pytest.raises(mse.InputError, match=message):
        advise(rules.ByQuota({"East": TARGET, "West": TARGET}), last)


def test_a_total_is_enough_where_it_tells_all_that_the_rule_reads():
    for last in (700, Advice(tac=700), Advice(tac={"East": 600, "line": 90, "net": 10})):
        assert advise(TARGET, last).tac == pytest.approx(770)
    rule = rules.ByQuota({"East": TARGET, "West": rules.ConstantEffort(1)})
    assert advise(rule, Advice(tac=600, effort={"West": 2})).tac == {"East": pytest.approx(660)}


def test_one_number_cannot_stand_for_a_tac_and_an_effort():
    def rule(seen):
        return Advice(tac={"East": 5}, effort={"West": np.fmin(2, seen.last_effort_of("West"))})

    study, data = toy.study(procedures={"rule": rule}), replace(toy.DATA, years=range(2003, 2013))
    with pytest.raises(mse.InputError, match="cannot stand for both TACs and efforts"):
        mse.advise(study, "rule", data, year=2013, last_advice=5)


def test_what_the_loop_would_refuse_or_hold_is_refused():
    with pytest.raises(mse.InputError, match=r"last advice of West would stand.*TAC of East = 5"):
        advise(lambda _: Advice(tac={"East": 5, "line": 1, "net": np.nan}), 700)
    with pytest.raises(mse.InputError, match="leaves out quota 'West'"):
        advise(rules.ConstantCatch({"East": 5}), 700)
    with pytest.raises(mse.InputError, match="nan as the closure of 'west'"):
        advise(lambda _: Advice(tac=5, closed={"west": np.nan}), 700)
    with pytest.raises(mse.InputError, match="no areas or seasons"):
        advise(lambda _: Advice(tac=5, closed={"west": True}), 700, plain.DATA, plain.Logistic())


def test_a_fleet_that_the_data_lack_is_named(caplog):
    data = toy.DATA.select(fleets=["net", "trawl", "seine"])
    assert advise(lambda seen: Advice(tac=seen.catch("West", last=1)[:, 0]), 700, data).tac == 40
    assert "no catches of line" in caplog.text


def test_command_takes_and_prints_quotas_and_closures(cli, tmp_path):
    (tmp_path / "quotas.py").write_text(
        "import mse\nfrom procedures import *\nfrom tests import toy_structured as toy\n"
        "def west(seen):\n"
        "    return mse.Advice(tac=seen.catch(last=1)[:, 0], closed={('west', 'winter'): True, 'summer': False})\n"
        "def study():\n"
        "    return toy.study(procedures={'rule': ByQuota({'East': IndexTarget('east survey', 0.5), 'West': west})})\n"
    )
    (tmp_path / "catch.csv").write_text("year,trawl,seine,line,net\n2011,1,2,3,4\n2012,10,20,30,40\n")
    (tmp_path / "indices.csv").write_text("year,east survey,west survey\n2011,1,1\n2012,1,1\n")
    words = ["advise", "quotas.py", "--procedure", "rule", "--data", ".", "--year", 2013]
    printed = cli(*words, "--last-tac", "East=200", "--last-tac", "West=9").stdout
    assert "I: mean of east survey (East)" in printed
    assert printed.endswith(
        "TAC of East: 300\nTAC of West: 70\nClosure of west in winter: yes\nClosure of summer: no\n"
        "TAC (t) for 2013: 370\n"
    )
