from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse import statistics
from mse.analysis.levels import levels, spans
from operating_models.age_structured.proxy import Proxy
from operating_models.production.model import Production
from procedures import ConstantCatch, ConstantEffort, NoFishing
from tests import toy
from tests.operating_models.age_structured import plain_stock
from tests.operating_models.test_two_season import known_model

FIXTURES = Path(__file__).parents[2] / "fixtures"
NAN = np.nan
RISKS = (statistics.risk(0.2),)


def found(results, trajectory, *part):
    return {each.title: each.values.tolist() for each in levels(results, trajectory, *part)}


def expect(results, trajectory, expected, *part):
    values = found(results, trajectory, *part)
    assert list(values) == list(expected)
    assert_allclose(list(values.values()), list(expected.values()), rtol=1e-4)


def run(models, risks=RISKS, **settings):
    rules = {"none": NoFishing(), "some": ConstantEffort(1)}
    study = mse.Study(models, rules, statistics=risks, **{"years": 6, "replicates": 8} | settings)
    return mse.run(study, jobs=1)


def production(r, K):
    draws = max(np.size(r), np.size(K))
    biomass = np.outer(K * np.ones(draws), np.full(11, 0.6))
    ones = np.ones((draws, 2))
    return Production(
        data=toy.DATA,
        r=r,
        K=K,
        shape=2,
        q=ones,
        index_sd=ones,
        biomass=biomass,
        process_errors=np.ones(10),
        draws=draws,
    )


def test_the_release_s_results_give_each_level_on_each_scale():
    with mse.open_results(FIXTURES / "results_format_1.nc") as results:
        expect(results, "biomass", {"20% of unfished": [200] * 2, "60% of unfished": [600] * 2, "B_MSY": [500] * 2})
        expect(results, "b_over_bmsy", {"20% of unfished": [0.4] * 2, "60% of unfished": [1.2] * 2, "B_MSY": [1] * 2})
        expect(results, "fishing_mortality", {"F_MSY": [0.2, 0.15]})
        expect(results, "catch", {"MSY": [100, 75]})
        assert not any(levels(results, name) for name in ("recruitment", "survey", "advice"))
        assert [each[:4] for each in spans(levels(results, "catch"), [0, 1])] == [("MSY", "target", 75, 100)]


def test_each_stock_has_its_own_and_a_risk_of_the_total_is_not_theirs():
    with mse.open_results(FIXTURES / "results_by_stock_format_1.nc") as results:
        # Its risks are at half of unfished, which is B_MSY, and one line stands for both.
        expect(results, "biomass", {"B_MSY": [500, 500]}, ("stock", "small"))
        expect(results, "catch", {"MSY": [1000, 750]}, ("stock", "large"))
        assert not levels(results, "catch", ("quota", "West"))


def test_objectives_come_first_and_there_are_at_most_two_limits():
    risks = [statistics.risk(0.1), statistics.risk(0.3), *statistics.ices_risks(250)]
    results = run({"om": toy.Logistic()}, risks, objectives=[mse.Objective("ices_risk_3", at_most=0.05)])
    expect(results, "depletion", {"B_lim": [0.25], "10% of unfished": [0.1], "B_MSY": [0.5]})
    assert [each.kind for each in levels(results, "depletion")] == ["limit", "limit", "target"]


def test_parameter_draws_leave_only_what_is_the_same_in_all():
    models = {"r": production(np.array([0.3, 0.4, 0.5]), 1000), "K": production(0.4, np.array([900, 1000, 1100]))}
    results = run(models)
    expect(results, "depletion", {"20% of unfished": [0.2, 0.2], "B_MSY": [0.5, 0.5]})
    expect(results, "biomass", {"20% of unfished": [200, NAN], "B_MSY": [500, NAN]})
    expect(results, "fishing_mortality", {"F_MSY": [NAN, 0.2]})
    assert not levels(results, "catch") and not spans(levels(results, "biomass"), [0, 1])


def test_a_level_in_tonnes_holds_only_from_the_last_change_of_regime():
    model = plain_stock.specified().condition()
    halved = replace(model, recruitment=replace(model.recruitment, regimes={2023: 0.5}))
    later = replace(model, recruitment=replace(model.recruitment, regimes={2050: 0.5}))
    results = run({"same": model, "halved": halved, "after the end": later})
    limit = levels(results, "biomass")[0]
    assert_allclose(limit.values, [2000, 1000, NAN])
    assert [limit.across([om]).since for om in (0, 1)] == [None, 2023]
    assert levels(results, "depletion")[0].across([0, 1, 2]) == ("20% of unfished", "limit", 0.2, 0.2, None)


def test_a_changing_stock_loses_its_msy_levels_and_a_proxy_is_named():
    model = plain_stock.specified().condition()
    changed = mse.Stressed(model, natural_mortality=mse.Change(2023, times=1.5))
    results = run({"same": model, "changed": changed, "shifted": mse.Stressed(model, regime_shift={2023: 0.5})})
    assert np.isnan(found(results, "biomass")["B_MSY"]).tolist() == [False, True, False]
    assert np.isnan(found(results, "catch")["MSY"]).tolist() == [False, True, True]
    assert found(results, "b_over_bmsy")["B_MSY"] == [1, 1, 1]
    proxy = replace(model, proxy=Proxy("biomass", 0.4))
    ((title, values),) = found(run({"om": proxy}, [statistics.mean_catch()]), "biomass").items()
    assert title.startswith("B_MSY proxy (") and values == pytest.approx([4000])
    assert "B_MSY or its proxy" in found(run({"a": proxy, "b": model}), "biomass")


def test_a_level_that_rests_on_a_cap_says_so():
    assert "F_MSY, at the cap on F" in found(run({"om": production(1.9, 1000)}), "f_over_fmsy")


def test_a_risk_at_the_end_of_the_year_is_on_the_scale_of_depletion_and_msy_needs_every_fleet():
    results = run({"om": known_model("baranov")}, [statistics.risk(0.2, "end_depletion"), statistics.risk(3, "cpue")])
    assert found(results, "depletion")["20% of unfished"] == [0.2] and len(levels(results, "depletion")) == 2
    assert [each.values[0] for each in levels(results, "cpue")] == [3]
    assert not levels(results, "catch")  # the bycatch counts towards MSY, and is not under advice


def test_rules_that_raise_or_empty_the_sea_and_results_without_trajectories():
    rules = {"all": ConstantCatch(1e9), "raises": lambda seen: 1 / (seen.year < 2013) and mse.Advice(tac=1)}
    with pytest.raises(mse.ProcedureError) as raised:
        mse.run(toy.study(procedures=dict(reversed(rules.items()))))
    expect(raised.value.results, "biomass", {"20% of unfished": [200, 200], "B_MSY": [500, 500]})
    assert not levels(mse.run(toy.study(), trajectories=False), "biomass")
