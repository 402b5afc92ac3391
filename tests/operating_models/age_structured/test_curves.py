"""The further stock-recruit curves, against their equations in the parameters of Stock Synthesis's manual."""

import numpy as np
import pytest

from mse import InputError
from operating_models.age_structured.recruitment import StockRecruit

R0, B0 = 200.0, 1500.0


def survivorship(spawners, fraction=0.4, beta=2.5):
    unfished = np.log(B0 / R0)
    return spawners * np.exp(-unfished + fraction * unfished * (1 - (spawners / B0) ** beta))


def shepherd(spawners, slope=3.0, c=1.7):
    return slope * R0 * (spawners / B0) / (1 + (slope - 1) * (spawners / B0) ** c)


def ricker_power(spawners, rate=1.3, gamma=0.7):
    depletion = np.minimum(spawners / B0, 1)
    return R0 * depletion * np.exp(rate * (1 - depletion) ** gamma)


def flat_top(spawners, slope=9.0):
    return shepherd(np.minimum(spawners, B0), slope, 1.0)


def floored_hockey_stick(spawners):
    return np.interp(spawners, [0, 0.45 * B0], [0.1 * R0, R0])


SHAPES = {survivorship: 2.5, shepherd: 1.7, ricker_power: 0.7, flat_top: None, floored_hockey_stick: 0.1}


def ours(equation):
    return StockRecruit(R0, B0, equation(0.2 * B0) / R0, curve=equation.__name__, shape=SHAPES[equation])


@pytest.mark.parametrize("equation", SHAPES)
def test_recruits_follow_the_equation(equation):
    spawners = np.linspace(0, 2 * B0, 41)
    np.testing.assert_allclose(ours(equation).expected(spawners, 2000), equation(spawners), rtol=1e-12)


@pytest.mark.parametrize("equation", SHAPES)
def test_the_equilibrium_is_where_generations_lead(equation):
    per_recruit = np.array([0, 0.02, 0.2, 0.4, 0.6, 0.8, 1, 1.3]) * B0 / R0
    spawners = np.full(len(per_recruit), B0)
    for _ in range(3000):
        spawners = (spawners + per_recruit * equation(spawners)) / 2
    np.testing.assert_allclose(ours(equation).sustained(per_recruit), spawners, atol=1e-6)


def test_the_shape_may_differ_by_draw():
    curve = StockRecruit(R0, B0, 0.6, curve="shepherd", shape=np.array([1.0, 2.0])).picked(lambda each: each[[1, 0]])
    single = [StockRecruit(R0, B0, 0.6, curve="shepherd", shape=2.0), StockRecruit(R0, B0, 0.6)]
    np.testing.assert_allclose(curve.expected(700.0, 2000), [each.expected(700.0, 2000) for each in single])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"curve": "shepherd"}, "needs its third parameter"),
        ({"curve": "ricker", "shape": 2.0}, "no third parameter"),
        ({"curve": "ricker_power", "shape": -0.2}, "shape of a ricker_power"),
        ({"curve": "shepherd", "shape": 0.5}, "at most 0.447"),
        ({"curve": "floored_hockey_stick", "shape": 0.9}, "reach R0"),
    ],
)
def test_an_impossible_curve_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        StockRecruit(R0, B0, 0.7, **settings)
