"""Proxies for MSY, and MSY on landings, against per-recruit sums in plain NumPy and against the simulator."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar

import mse
from mse.engine.fitted import FittedStudy
from mse.report.tables import operating_models
from mse.workflows.conditioning import write_conditioning
from operating_models import Recruitment, load_model, managed_by, reference_points, save_model
from operating_models.age_structured.proxy import Proxy
from procedures import PerfectFmsy
from tests.operating_models.age_structured.divided_stock import build, mixed, project, undivided
from tests.operating_models.age_structured.plain_stock import B0, R0, WEIGHT, per_recruit, specified


def beverton_holt(f, steepness=0.7):
    """Equilibrium biomass and yield."""
    spawners, catch = per_recruit(f)
    biomass = (4 * steepness * R0 * spawners - B0 * (1 - steepness)) / (5 * steepness - 1)
    return biomass, biomass / spawners * catch


def slope(f):
    return per_recruit(f + 1e-20j)[1].imag / 1e-20


GAPS = {
    "spr35": lambda f: per_recruit(f)[0] / per_recruit(0)[0] - 0.35,
    "b45": lambda f: beverton_holt(f)[0] / B0 - 0.45,
    "f0.1": lambda f: slope(f) - 0.1 * slope(0),
}


@pytest.fixture(scope="module")
def om():
    return specified().condition()


@pytest.mark.parametrize("proxy", GAPS)
def test_a_proxy_takes_the_place_of_msy(om, proxy):
    f = brentq(GAPS[proxy], 0, 1.5)
    found = managed_by(om, proxy).stock.reference
    np.testing.assert_allclose([found.F_MSY, found.B_MSY, found.MSY], [f, *beverton_holt(f)], rtol=2e-5)
    assert reference_points(om, proxy).F.item() == found.F_MSY


def test_a_biomass_target_replaces_only_the_biomass(om):
    alone, both = (managed_by(om, each).stock for each in ("spr45", "SPR 45%, B40"))
    assert pytest.approx(0.4 * B0) == both.reference.B_MSY
    assert (both.reference.F_MSY, both.proxy) == (alone.reference.F_MSY, "SPR 45% and 40% of B0")


def test_going_back_to_msy_leaves_no_word_of_the_proxy(om):
    back = managed_by(managed_by(om, "spr1"), "msy").stock
    assert (back.proxy, back.fit.notes, back.fit.warnings) == ("", om.stock.fit.notes, om.stock.fit.warnings)
    assert back.reference.medians() == om.stock.reference.medians()


def test_each_draw_has_its_own_point():
    steepness = np.array([0.5, 0.7, 0.95])
    om = managed_by(build(undivided(steepness=("draw", steepness))), "b40")
    alone = [managed_by(build(undivided(steepness=each)), "b40").stock.reference.F_MSY for each in steepness]
    np.testing.assert_allclose(om.stock.reference.F_MSY, alone, rtol=1e-7)


def test_fishing_each_mixed_stock_at_its_proxy_leads_to_its_target():
    om = managed_by(build(mixed(3)), "b35")
    for row, (name, stock) in enumerate(om.stock.stocks.items()):
        fishing = mse.Fishing(fishing_mortality=np.array([stock.reference.F_MSY]), stock=name)
        last = project(om, fishing, years=120, noise=False)[-1].stocks
        np.testing.assert_allclose([last.depletion[row, 0], last.catch[row, 0]], [0.35, stock.reference.MSY], rtol=1e-3)
    assert reference_points(om, "spr40").SPR.to_dict() == pytest.approx(
        {(name, "SPR 40%"): 0.4 for name in ("large", "small", "(total)")}
    )


def test_a_target_out_of_reach_is_said_to_rest_on_the_cap(om):
    capped = managed_by(replace(om, max_f=0.05), "spr40").stock
    assert pytest.approx(0.05) == capped.reference.F_MSY
    assert "proxy is not reached" in capped.fit.warnings[0]


def test_a_proxy_past_collapse_is_warned_of_and_leaves_status_defined():
    weak = managed_by(specified(Recruitment(0.3)), "spr30").condition().stock
    assert pytest.approx((0, 0.3 * B0)) == (weak.reference.MSY, weak.reference.B_MSY)
    assert "drives the stock out" in weak.fit.warnings[0]
    cliff = managed_by(specified(Recruitment(0.6, curve="hockey_stick")), "b20").condition().stock
    assert pytest.approx(B0 / 3) == cliff.reference.B_MSY
    assert "edge of collapse" in cliff.fit.warnings[0]


RETENTION = np.array([0, 0.1, 0.6, 1, 1, 1])


def discarding(om):
    return replace(om, at_age=replace(om.at_age, retention=RETENTION[None]))


def test_msy_of_landings_is_the_top_of_their_curve(om):
    def landings(f):
        z = 0.2 + f * om.at_age.selectivity[0]
        alive = np.exp(z - z.cumsum())
        alive[-1] /= 1 - np.exp(-z[-1])
        landed = (alive * (z - 0.2) / z * (1 - np.exp(-z)) * RETENTION) @ WEIGHT
        return landed * beverton_holt(f)[0] / per_recruit(f)[0]

    best = minimize_scalar(lambda f: -landings(f), bounds=(0, 1), options={"xatol": 1e-9})
    found = managed_by(discarding(om), "msy", msy_on="landings").stock
    np.testing.assert_allclose([found.reference.F_MSY, found.reference.MSY], [best.x, -best.fun], rtol=1e-6)
    assert found.basis == "MSY of landings"


@pytest.mark.parametrize("text", ["spr", "spr0.4", "spr140", "b40,spr40", "f0.2", "", 0.4])
def test_a_proxy_that_cannot_be_read_is_refused(text):
    with pytest.raises(mse.InputError, match="Cannot read the proxy"):
        Proxy.parse(text)


def test_a_proxy_is_saved_with_its_model(om, tmp_path):
    save_model(managed_by(om, "spr45,b40"), tmp_path / "om.nc")
    assert load_model(tmp_path / "om.nc").stock.proxy == "SPR 45% and 40% of B0"


def test_a_mixed_study_names_each_basis_wherever_it_is_shown(om, tmp_path):

    models = {
        "plain": om,
        "proxy": managed_by(specified(), "spr40"),
        "landed": managed_by(discarding(om), "msy", msy_on="landings"),
    }
    wanted = [mse.statistics.kobe(), mse.statistics.mean_landings(), mse.statistics.discard_rate()]
    study = mse.Study(models, {"rule": PerfectFmsy()}, years=80, noise=False, statistics=wanted)
    results = mse.run(study, replicates=1, jobs=1)
    last = results.isel(procedure=0, replicate=0, year=-1)
    np.testing.assert_allclose([last.b_over_bmsy, last.f_over_fmsy], 1, rtol=1e-3)
    np.testing.assert_allclose(last.landings.sel(om="landed"), last.MSY.sel(om="landed"), rtol=1e-3)
    landed = results.sel(om="landed").isel(procedure=0, replicate=0)
    expected = [landed.landings.mean(), 1 - landed.landings.sum() / landed.catch.sum()]
    np.testing.assert_allclose(landed.performance[1:], expected, rtol=1e-5)
    assert np.isnan(results.performance[0, 0, 0, 1:]).all()

    bases = ["MSY", "SPR 40%", "MSY of landings"]
    assert results.om_basis.values.tolist() == bases
    assert ["SPR 40%, for proxy" in each for each in results.statistic_definition.values] == [True, False, False]
    assert all("SPR 40%" in results[name].long_name for name in ("MSY", "B_MSY", "F_MSY", "b_over_bmsy"))
    axes = {name: mse.plots.kobe(results, om=name).axes[0].get_xlabel() for name in ("plain", "proxy")}
    assert axes == {"plain": "B / B_MSY", "proxy": "B / B_MSY (basis: SPR 40%)"}

    assert operating_models(results).basis.tolist() == bases
    write_conditioning(FittedStudy.of(study), tmp_path, figures=False)
    assert pd.read_csv(tmp_path / "estimates.csv").query("quantity == 'B_MSY'").basis.tolist() == bases
