from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mse
import procedures as rules
from tests import toy

SLOPE = {"targets": {"survey": 0.8, "cpue": 1.5}, "lambda_up": 0.5, "lambda_down": 1, "rho_up": 0.1, "rho_down": 0.3}
ON_OBSERVATIONS = [
    rules.ConstantCatch(50),
    rules.ConstantEffort(1),
    rules.NoFishing(),
    rules.PastCatch(2009, 0.8),
    rules.IndexTarget("survey", 0.5),
    rules.IndexRatio("cpue"),
    rules.TwoOverThree("survey"),
    rules.IndexHarvestRate("cpue", 60),
    rules.CatchRateThreshold("cpue", 2, threshold=1.2),
    rules.SlopeAndTarget(**SLOPE),
    rules.SlopeAndTargetWithCut(**SLOPE),
    rules.ProductionModelRule(),
    rules.Limited(rules.IndexHarvestRate("survey", 200), max_increase=0.1),
    rules.ByQuota({"north": rules.IndexHarvestRate("survey", 90), "south": rules.ConstantCatch(9)}),
]


def write_replicate(results, folder):
    """The history and one replicate's simulated observations, as a user would table them."""
    for name, past, future in (("catch", "history_fleet_catch", "fleet_catch"), ("indices", "history_index", "index")):
        pd.concat([results[past].to_pandas(), results[future].to_pandas()]).to_csv(
            folder / f"{name}.csv", index_label="year"
        )


@pytest.mark.parametrize("rule", ON_OBSERVATIONS, ids=lambda rule: type(rule).__name__)
@pytest.mark.parametrize("lag", [1, 2])
def test_advice_on_a_replicates_observations_is_that_replicates_advice(tmp_path, rule, lag):
    models = {"om": mse.Stressed(toy.Logistic(), missed_years=[2013], series="survey")}
    study = toy.study(operating_models=models, procedures={"rule": rule}, lag=lag, replicates=4)
    results = mse.run(study).isel(om=0, procedure=0, replicate=3)
    write_replicate(results, tmp_path)
    for year in (2012, 2017, 2018):
        advice = mse.advise(study, "rule", tmp_path, year=year, last_advice=results.advice.sel(year=year - 1).item())
        assert advice.total == pytest.approx(results.advice.sel(year=year).item(), rel=1e-5)


def by_fleet_effort(seen):
    return mse.Advice(effort={"north": 2 * seen.mean("survey", last=1), "south": seen.mean("cpue", last=2)})


def mixed(seen):
    return mse.Advice(tac={"north": 80 * seen.mean("survey", last=1)}, effort=seen.mean("cpue", last=1))


def by_fleet_tac(seen):
    return mse.Advice(tac={fleet: seen.catch(fleet, last=1)[:, 0] * seen.mean("cpue", last=1) for fleet in seen.fleets})


LIMITS = st.fixed_dictionaries(
    {}, optional={"max_increase": st.floats(0, 0.3), "max_decrease": st.floats(0, 0.3), "floor": st.floats(0, 1)}
)
QUICK = [rule for rule in ON_OBSERVATIONS if not isinstance(rule, rules.ProductionModelRule)]
OPENINGS = [
    None,
    mse.Advice(tac={"north": 50, "south": 9}),
    mse.Advice(effort=1.5),
    mse.Advice(effort={"north": 1, "south": 2}),
]


class Told(toy.Logistic):
    """Keeps what the fleets were last told in each year."""

    def __init__(self):
        object.__setattr__(self, "told", {})

    def step(self, state, year, fishing):
        state, truth = super().step(state, year, fishing)
        if fishing.fishing_mortality is None:
            self.told[year] = fishing
        return state, truth


def in_force(fishing, replicate):
    by_fleet = [
        {} if each is None else dict(zip(toy.DATA.fleets, each[:, replicate], strict=True))
        for each in (fishing.tac, fishing.effort)
    ]
    return mse.Advice(*({k: v for k, v in each.items() if not np.isnan(v)} or None for each in by_fleet))


@settings(max_examples=150)
@given(
    rule=st.sampled_from([*QUICK, by_fleet_tac]) | st.sampled_from([ON_OBSERVATIONS[8], by_fleet_effort, mixed]),
    wrappers=st.lists(LIMITS, max_size=2),
    missed=st.sampled_from([0, 0.3, 0.7]),
    lag=st.integers(1, 3),
    interval=st.integers(1, 3),
    opening=st.sampled_from(OPENINGS),
    agreed=st.sampled_from([{}, {2011: 55}, {2011: 55, 2012: 0}]),
    replicate=st.integers(0, 4),
)
@example(ON_OBSERVATIONS[8], [{"max_decrease": 0.1}], 0.7, 1, 1, None, {2011: 55}, 1)
@example(ON_OBSERVATIONS[8], [{"max_decrease": 0.2}], 0.3, 1, 1, OPENINGS[3], {}, 2)
def test_advise_equals_the_loop(rule, wrappers, missed, lag, interval, opening, agreed, replicate):
    for limits in wrappers:
        rule = rules.Limited(rule, **limits)
    model, changes = Told(), {"lag": lag, "interval": interval, "last_advice": opening, "agreed_tacs": agreed}
    models = {"om": mse.Stressed(model, missed_surveys=missed)}
    study = toy.study(operating_models=models, procedures={"rule": rule}, replicates=5, years=7, **changes)
    first = opening or mse.Advice(tac={"north": 60, "south": 20})
    try:
        results = mse.run(study, jobs=1).isel(om=0, procedure=0, replicate=replicate)
    except (mse.InputError, mse.ProcedureError) as error:
        message = str(error)
        assert "last advice was an effort" in message or "catch of 2009 is not among those seen" in message
        return
    past = toy.DATA
    data = replace(
        past,
        years=range(2001, 2018),
        catch=np.vstack([past.catch, results.fleet_catch]),
        index=np.vstack([past.index, results["index"]]),
    )
    for year in range(2011 + len(agreed), 2018, interval):
        last = in_force(model.told[year - 1], replicate) if year > 2011 else first
        simulated = in_force(model.told[year], replicate)
        if results.flags.sel(year=year) & 2:
            assert (simulated.tac, simulated.effort) == (pytest.approx(last.tac), pytest.approx(last.effort))
            with pytest.raises(mse.InputError, match="not usable"):
                mse.advise(study, "rule", data, year=year, last_advice=last)
            continue
        advice = mse.advise(study, "rule", data, year=year, last_advice=last)
        for control in ("tac", "effort"):
            got, expected = getattr(advice, control), getattr(simulated, control)
            if isinstance(expected, dict) and not isinstance(got, dict):
                expected = sum(expected.values()) if control == "tac" else max(expected.values())
            assert got is expected or got == pytest.approx(expected, rel=1e-4, abs=1e-4)
        number = results.advice.sel(year=year - 1).item() if year > 2011 else first.total
        try:
            plain = mse.advise(study, "rule", data, year=year, last_advice=number)
        except mse.InputError as error:
            message = str(error)
            assert "Give it by fleet" in message or "could be a TAC or an effort" in message
        else:
            assert plain.total == pytest.approx(advice.total, rel=1e-4, abs=1e-4)


def test_a_plain_number_is_in_the_rules_unit_unless_it_cannot_be(caplog):
    rule = rules.Limited(rules.CatchRateThreshold("cpue", effort=1.0, threshold=5), max_decrease=0.1)
    study = toy.study(procedures={"rule": rule})
    data = mse.FisheryData([2010, 2011, 2012], ["north", "south"], np.ones((3, 2)), ["cpue"], np.ones((3, 1)))

    def effort(year, last):
        return mse.advise(study, "rule", data, year=year, last_advice=last).effort

    assert effort(2013, 1.0) == effort(2011, mse.Advice(effort=1)) == pytest.approx(0.9)
    assert effort(2013, mse.Advice(tac=500)) == 0.5
    assert not caplog.records
    assert effort(2011, 500) == 0.5
    assert "500 is taken as a TAC in tonnes" in caplog.text
    with pytest.raises(mse.InputError, match="500 could be a TAC or an effort"):
        effort(2013, 500)


def test_a_fleet_that_the_study_left_out_is_left_out_of_the_advice(tmp_path, caplog):
    study = toy.study(procedures={"rule": lambda seen: mse.Advice(tac=seen.catch(last=1)[:, 0])})
    (tmp_path / "catch.csv").write_text("year,north,south,artisanal\n2009,5,6,100\n2010,7,9,100\n")
    (tmp_path / "indices.csv").write_text("year,survey,cpue\n2009,1,1\n2010,1,1\n")
    for data in (tmp_path, mse.read_fishery(tmp_path)):
        caplog.clear()
        assert mse.advise(study, "rule", data, year=2011, last_advice=5).tac == 16
        assert "artisanal" in caplog.text


def test_ways_in_which_the_simulation_differed_are_named(caplog):
    class Notes:
        def __call__(self, seen):
            self.year = seen.year
            return mse.Advice(tac=seen.mean("cpue", last=5))

    study = toy.study(procedures={"rule": Notes()}, interval=3)
    mse.advise(study, "rule", mse.FisheryData([2011], ["north"], [[1]], ["cpue"], [[1]]), year=2012, last_advice=5)
    for text in ("keeps notes", "looks back before 2011", "every 3 years from 2011"):
        assert text in caplog.text


def test_command_takes_the_last_advice_by_fleet(cli, tmp_path, toy_script):
    rule = "Limited(ConstantEffort({'north': 3, 'south': 3}), max_increase=0.5)"
    script = toy_script(f"procedures={{'rule': {rule}}}", "from procedures import *")
    (tmp_path / "catch.csv").write_text("year,north,south\n2011,1,1\n2012,1,1\n")
    (tmp_path / "indices.csv").write_text("year,survey,cpue\n2011,1,1\n2012,1,1\n")
    words = ["advise", script, "--procedure", "rule", "--data", ".", "--year", 2013]
    printed = cli(*words, "--last-effort", "north=1", "--last-effort", "south=4").stdout
    assert "Effort of north: 1.5\nEffort of south: 3\n" in printed
    assert "--last-effort FLEET=X" in cli(*words, "--last-advice", 5, code=2).stderr
    assert "one number, or FLEET=X" in cli(*words, "--last-effort", "north=some", code=2).stderr


def test_what_cannot_be_advised_on_is_refused(tmp_path):
    study = toy.study(
        procedures={
            "short": rules.PerfectFmsy(),
            "index": rules.IndexHarvestRate("cpue", 10),
            "model": rules.ProductionModelRule(),
        }
    )
    (tmp_path / "catch.csv").write_text("year,north,south\n2009,1,1\n2010,1,1\n")
    (tmp_path / "indices.csv").write_text("year,survey,CPUE\n2010,1,\n2011,1,3\n")
    assert mse.advise(study, "index", tmp_path, year=2012, last_advice=5).tac == 30
    refusals = [
        ("short", 2011, "simulated estimate"),
        ("index", 2013, "needs data to 2012"),
        ("index", 2011, "not usable"),
        ("model", 2012, "uses catches"),
    ]
    for procedure, year, message in refusals:
        with pytest.raises(mse.InputError, match=message):
            mse.advise(study, procedure, tmp_path, year=year, last_advice=5)


def test_command_shows_the_sum_and_exceptional_circumstances(cli, tmp_path, toy_script):
    results = mse.run(toy.study(), replicates=400, out=tmp_path / "run").sel(procedure="target")
    write_replicate(results.isel(om=0, replicate=0), tmp_path)
    (tmp_path / "indices.csv").write_text("year,survey,cpue\n2011,0.6,1.2\n2012,0.1,1.2\n2013,0.5,1.2\n")
    words = [
        "--procedure",
        "target",
        "--data",
        ".",
        "--year",
        2014,
        "--last-advice",
        100,
        "--results",
        "run/results.nc",
    ]
    printed = cli("advise", toy_script(), *words).stdout
    assert "I: mean of survey" in printed
    assert printed.endswith("TAC (t) for 2014: 90\n")  # 100 x (1 + 0.5 (0.4 / 0.5 - 1))
    assert "EXCEPTIONAL CIRCUMSTANCES: 1 of 6" in printed
    row = pd.read_csv(tmp_path / "run/exceptional_circumstances.csv").query("exceptional").iloc[0]
    simulated = results["index"].sel(series="survey", year=2012).values
    assert (row.year, row.lower) == (2012, pytest.approx(np.quantile(simulated, 0.025, method="inverted_cdf")))
    assert (tmp_path / "run/exceptional_circumstances.png").exists()


def test_an_index_that_is_out_of_date_and_a_missing_fleet_are_named_once(cli, tmp_path, toy_script):
    mse.run(toy.study(), replicates=10, out=tmp_path / "run").close()
    words = ["advise", toy_script(), "--procedure", "target", "--data", ".", "--last-advice", 100, "--results", "run"]
    (tmp_path / "catch.csv").write_text("year,north\n2010,1\n2011,1\n2012,1\n")
    (tmp_path / "indices.csv").write_text("year,survey,cpue\n2010,0.5,1\n2011,0.5,\n")
    late = cli(*words, "--year", 2013).stderr
    assert late.count("'survey', which ends in 2011, though it may see data to 2012") == 1
    assert late.count("no catches of south") == 1
    assert "uses 'cpue'" not in late  # the rule does not read it
    assert "ends in" not in cli(*words, "--year", 2012).stderr
