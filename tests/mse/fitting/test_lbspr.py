import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit

import mse
from mse.fitting.lbspr.model import SprModel

LIFE = SprModel(l_inf=100, m_over_k=1.5, l50=66, l95=70)


def logistic(x, middle, high):
    return expit(np.log(19) * (x - middle) / (high - middle))


def by_age(life, edges, f_over_m, sl50, sl95):
    """The catch's proportions and the SPR, by following each growth group through small steps of age."""
    step = 0.002
    age, deviations = np.arange(step / 2, 12 / min(life.m_over_k, 1.5), step)[:, None], np.linspace(-2, 2, 31)
    l_inf = life.l_inf * (1 + life.cv * deviations)
    length = l_inf * (1 - np.exp(-age))
    selected, recruits = logistic(length, sl50, sl95), np.exp(-(deviations**2) / 2)
    unfished = recruits * np.exp(-life.m_over_k * age)
    alive = unfished * np.exp(-life.m_over_k * f_over_m * step * (selected.cumsum(axis=0) - selected / 2))
    eggs = length**life.fecundity_power * logistic(length * life.l_inf / l_inf, life.l50, life.l95)
    catch = np.histogram(length, [0, *edges[1:], np.inf], weights=alive * selected)[0]
    return catch / catch.sum(), (alive * eggs).sum() / (unfished * eggs).sum()


@pytest.mark.parametrize("width", [0.01, 0.05, 0.1])
@pytest.mark.parametrize(
    ("life", "truth"),
    [
        (LIFE, (0, 50, 65)),
        (LIFE, (1, 50, 65)),
        (LIFE, (3, 30, 45)),
        (LIFE, (2, 75, 88)),
        (SprModel(60, 0.6, 45, 50, cv=0.15), (1, 35, 45)),
        (SprModel(30, 2.5, 15, 18, fecundity_power=3.5), (0.5, 12, 16)),
    ],
)
def test_known_truth_is_recovered_whatever_the_bins(life, truth, width):
    edges = np.arange(0, 1.35, width) * life.l_inf
    proportions, spr = by_age(life, edges, *truth)
    fit = life.fit(edges, proportions)
    assert fit.spr[0] == pytest.approx(spr, abs=0.005)
    assert (fit.f_over_m[0], fit.sl50[0], fit.sl95[0]) == pytest.approx(truth, rel=0.02, abs=0.005)


def test_uneven_and_open_ended_bins():
    edges = np.array([30, 40, 44, 50, 53, 60, 70, 85.0])
    proportions, spr = by_age(LIFE, edges, 1, 50, 65)
    assert LIFE.fit(edges, proportions).spr[0] == pytest.approx(spr, abs=0.005)


def misfit(counts, f_over_m, sl50, sl95):
    """Hordyk's equations for LIFE, in bins of 2 cm and with 21 groups."""
    cuts, deviations = np.arange(0, 121, 2.0), np.linspace(-2, 2, 21)
    to_grow = np.maximum(100 + 10 * deviations - cuts[:, None], 0)
    selected = logistic(cuts[1:] - 1, sl50, sl95)
    z = 1.5 * (1 + f_over_m * selected)
    survival = (to_grow[1:] / np.maximum(to_grow[:-1], 1e-300)) ** z[:, None]
    reach = np.vstack([np.ones(21), survival.cumprod(axis=0)]) @ np.exp(-(deviations**2) / 2)
    catch = selected * -np.diff(reach) / z
    return -counts @ np.log(catch / catch.sum() + 1e-6)


@pytest.mark.parametrize("fish", [60, 1000])
def test_the_solver_finds_what_scipy_does(fish):
    """Half the samples have a strong year class, which the model cannot fit."""
    rng, edges = np.random.default_rng(fish), np.arange(0, 120, 2.0)
    for case in range(12):
        sl50 = rng.uniform(25, 70)
        truth = rng.choice([0, 0.5, 1, 4]), sl50, sl50 + rng.uniform(4, 20)
        expected = by_age(LIFE, edges, *truth)[0] * (1 + case % 2 * np.exp(-(((edges - sl50 - 8) / 6) ** 2)))
        counts = rng.multinomial(fish, expected / expected.sum())
        best = minimize(
            lambda x, counts=counts: misfit(counts, x[0], 10 * x[1], 10 * (x[1] + x[2])),
            [truth[0], sl50 / 10, (truth[2] - sl50) / 10],
            bounds=[(0, 50), (0, 10), (0.1, 10)],
            options={"ftol": 1e-14, "gtol": 1e-8},
        )
        fit = LIFE.fit(edges, counts)
        assert misfit(counts, fit.f_over_m[0], fit.sl50[0], fit.sl95[0]) == pytest.approx(best.fun, abs=1e-5)
        assert (fit.f_over_m[0], fit.sl50[0] / 10) == pytest.approx(best.x[:2], rel=5e-3, abs=1e-3)


def test_against_the_r_package(external):
    """It sets mortality by the selectivity below each bin's middle, which raises its SPR in proportion to the width."""
    cases, compositions, refits = (
        pd.read_csv(external / "lbspr" / f"simulated_{name}.csv", index_col="case")
        for name in ("cases", "compositions", "refits")
    )
    gaps = {}
    for name, case in cases.iterrows():
        sample, theirs = compositions.loc[name], refits.loc[name]
        life = SprModel(case.Linf, case.MK, case.L50, case.L95, case.CVLinf, case.FecB)
        fit = life.fit(sample.length_mid - case.BinWidth / 2, sample.catch_proportion)
        assert (fit.f_over_m[0], fit.sl50[0]) == pytest.approx((theirs.FM, theirs.SL50), rel=0.03, abs=1e-3)
        gaps[name] = theirs.SPR - fit.spr[0]
    assert abs(gaps["fine_bins"]) < 0.01
    assert gaps["moderate"] > 5 * gaps["fine_bins"]  # the same stock, in bins five times as wide


def test_against_the_r_package_on_its_example(external):
    table = pd.read_csv(external / "lbspr" / "example_lengths.csv").pivot(
        index="year", columns="length_mid", values="count"
    )
    theirs, fit = pd.read_csv(external / "lbspr" / "example_fits.csv"), LIFE.fit(table.columns - 2.5, table)
    np.testing.assert_allclose([fit.f_over_m, fit.sl50, fit.sl95], theirs[["FM", "SL50", "SL95"]].T, rtol=0.01)


def test_a_failed_fit_is_flagged_and_a_missing_sample_is_not():
    edges = np.arange(0, 130, 5.0)
    good = 500 * by_age(LIFE, edges, 1, 50, 65)[0]
    few, giants = np.isin(edges, [50, 55, 60]), np.isin(edges, [100, 105, 110, 115]) * edges
    fit = LIFE.fit(edges, [good, few, giants, 0 * good, np.nan * good])
    assert fit.failed.tolist() == [False, True, True, False, False]
    assert np.isnan(fit.spr).tolist() == [False, True, True, True, True]


@given(st.lists(st.lists(st.integers(0, 50), min_size=12, max_size=12), min_size=2, max_size=5))
def test_any_counts_give_an_spr_or_nan_whatever_their_neighbours(counts):
    edges = np.arange(10, 130, 10.0)
    together = LIFE.fit(edges, counts)
    np.testing.assert_array_equal(together, np.hstack([LIFE.fit(edges, row) for row in counts]))
    assert np.all(np.isnan(together.spr) | ((together.spr >= 0) & (together.spr <= 1)))


@pytest.mark.parametrize(
    ("edges", "counts", "message"),
    [
        (np.arange(200, 900, 50), np.ones(14), "same unit"),
        (np.arange(2, 12), np.ones(10), "same unit"),
        (np.arange(20, 90, 10), np.ones(6), "sample, bin"),
        (np.arange(20, 90, 10), -np.ones(7), "zero or more"),
    ],
)
def test_bad_samples_are_refused(edges, counts, message):
    with pytest.raises(mse.InputError, match=message):
        LIFE.fit(edges, counts)
