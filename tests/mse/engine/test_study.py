from dataclasses import dataclass

import numpy as np
import pytest

import mse
from procedures import ConstantCatch, TwoOverThree
from tests import toy


@dataclass(frozen=True)
class NeverFitted:
    data: mse.FisheryData = toy.DATA

    def condition(self, checks):
        raise AssertionError("the mistake should have been found before fitting")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicates": 0}, "replicates must be a whole number, at least 1"),
        ({"replicates": 10**9}, "past the limit of 10,000,000"),
        ({"years": 2.5}, "years must be a whole number"),
        ({"lag": 0}, "lag must be"),
        ({"seed": -1}, "seed must be"),
        ({"weights": {"mo": 1}}, "Unknown OM 'mo'"),
        ({"weights": {"om": -1}}, "weight of OM 'om'"),
        ({"robustness": ["om"]}, "At least one must be a reference"),
        ({"agreed_tacs": {2012: 5}}, "without a gap from 2011"),
        ({"objectives": [mse.Objective("risk", at_most=0.1)]}, "Unknown statistic 'risk'"),
        ({"statistics": [mse.statistics.aav().over(2011, 2030)]}, "2030, outside the projection of 2011-2018"),
        ({"statistics": [mse.statistics.aav()] * 2}, "repeated: aav"),
        ({"operating_models": {"om": "RC"}}, "not an operating model"),
        ({"operating_models": {"om": mse.Stressed(NeverFitted(), series=["larval"])}}, "Unknown index 'larval'"),
        ({"procedures": {}}, "at least one entry"),
        ({"procedures": {"p": ConstantCatch}}, "rule object"),
        (
            {"procedures": {"p": TwoOverThree("surveys")}},
            "Procedure 'p': Unknown index 'surveys'. Did you mean 'survey'",
        ),
        ({"procedures": {"p": lambda seen: 5.0}}, "must return mse.Advice"),
        (
            {"procedures": {"p": lambda seen: mse.Advice(tac=seen.index("survey", 3))}},
            r"shape \(50,\); got shape \(50, 3\)",
        ),
        ({"procedures": {"p": lambda seen: mse.Advice(tac="many")}}, "must hold numbers"),
        ({"procedures": {"p": lambda seen: mse.Advice(tac=1, effort=1)}}, "both a TAC and an effort"),
        ({"procedures": {"p": ConstantCatch({"east": 1})}}, "Unknown fleet 'east'"),
    ],
)
def test_bad_settings_are_named_before_any_fit(changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run(toy.study(**{"operating_models": {"om": NeverFitted()}, **changes}))


def test_advice_that_leaves_out_a_fleet_is_refused():
    with pytest.raises(mse.InputError, match="leaves out fleet 'south'"):
        mse.run(toy.study(procedures={"p": ConstantCatch({"north": 1})}))


def test_grid_multiplies_the_weights_of_its_factors():
    models, weights = mse.grid(toy.Logistic, {"r": [0.2, 0.4], "sd": {"calm": 0.1, "wild": 0.3}}, {"r": [1, 3]})
    assert models["r=0.4 sd=wild"] == toy.Logistic(r=0.4, sd=0.3)
    np.testing.assert_allclose(
        mse.run(toy.study(operating_models=models, weights=weights)).om_weight, [1 / 8, 1 / 8, 3 / 8, 3 / 8]
    )
