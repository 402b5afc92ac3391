"""What a Stock Synthesis import projects and manages by, and its checks against the benchmarks and the forecast."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize_scalar

from operating_models.importers.ss3 import stock
from tests.operating_models.importers.made_up_report import LAST, R0, Run

import_stock = partial(stock.import_stock, uncertainty="none")


def steady(run, f):
    """SPR, SSB and yield on the benchmark biology, by the textbook's Beverton-Holt equilibrium."""
    biology = [run.benchmark(each) for each in (run.mortality, run.fecundity, run.weight)]
    unfished, (_, spawners, catch), h = (
        run.per_recruit(*biology, [0, 0])[1],
        run.per_recruit(*biology, f),
        run.parameter,
    )
    recruits = R0 * (4 * h * spawners - (1 - h) * unfished) / ((5 * h - 1) * spawners)
    return spawners / unfished, recruits * spawners, recruits * catch


@dataclass(frozen=True)
class AtSpr(Run):
    """Its MSY is the point at an SPR of 35%."""

    def reference_points(self):
        split = self.benchmark(self.f)
        level = brentq(lambda x: steady(self, x * split)[0] - 0.35, 0, 10)
        return steady(self, [0, 0])[1], *steady(self, level * split)[:0:-1]


@dataclass(frozen=True)
class WithBycatch(Run):
    """Line is held at its mean F, and the search is over Trawl's."""

    def reference_points(self):
        line = self.benchmark(self.f)[1]
        best = minimize_scalar(lambda x: -steady(self, [x, line])[2], bounds=(0, 2), options={"xatol": 1e-8}).x
        return steady(self, [0, 0])[1], *steady(self, [best, line])[:0:-1]


def row(imported, start):
    return next(each for each in imported.comparisons if each.quantity.startswith(start))


def failed(imported):
    return [each.quantity for each in imported.comparisons if each.failed]


def warned(imported, words):
    return any(words in text for text in imported.model.fit.warnings)


KOBE = "\nDynamic_Bzero report", "\nKobe_Plot\nMSY_basis:_set_Fmsy=Fspr\n\nDynamic_Bzero report"


@pytest.mark.parametrize("stated", [True, False])
def test_the_om_manages_by_the_reports_proxy(stated, tmp_path):
    run = AtSpr()
    imported = import_stock(run.write(tmp_path, *[KOBE] * stated))
    assert (imported.model.stock.proxy, failed(imported)) == ("SPR 35%", [])
    assert warned(imported, "not the top of its yield curve") != stated
    status = run.simulate()[2][-1]["ssb"] / run.reference_points()[2]
    assert row(imported, "B / B_MSY (SPR 35%)").source == pytest.approx(status, 1e-4)


def test_the_users_proxy_is_shown_beside_the_reports_with_no_alarm(tmp_path):
    imported = import_stock(AtSpr().write(tmp_path, KOBE), proxy="b60")
    assert imported.model.stock.proxy == "60% of B0"
    assert row(imported, "B / B_MSY (60% of B0; the report's is SPR 35%)").difference < -0.3
    assert not failed(imported)
    assert not warned(imported, "B_MSY")


def test_a_wrong_yield_is_not_explained_away_as_a_proxy(tmp_path):
    msy = AtSpr().reference_points()[1]
    imported = import_stock(AtSpr().write(tmp_path, (f"Dead_Catch_MSY {msy:.6g}", f"Dead_Catch_MSY {0.8 * msy:.6g}")))
    assert (imported.model.proxy, failed(imported)) == (None, ["MSY on the benchmark settings"])


def test_bycatch_stays_at_its_f_in_the_check(tmp_path):
    run = WithBycatch()
    imported = import_stock(run.write(tmp_path, ("\n2 1 -1 1", "\n2 2 -1 1")))
    ours = [imported.model.fit.estimates[f"benchmark_{name}"] for name in ("B0", "MSY", "B_MSY")]
    assert_allclose(ours, run.reference_points(), 1e-4)
    assert warned(imported, "bycatch of Line at a fixed F")


def test_a_status_that_parts_from_the_reports_is_warned_of_with_both_figures(tmp_path):
    run = Run(rising_m=0.04, benchmark_years=16)
    depletion = run.simulate()[2][-1]["ssb"] / run.reference_points()[0]
    chosen = import_stock(run.write(tmp_path), recent_years=1)
    assert warned(chosen, f"is {row(chosen, 'Depletion').imported:.2f} in the OM and {depletion:.2f} in the report")
    assert row(chosen, "Depletion").difference > 0.5


def with_forecast(folder, run, *edits):
    """The last four years become a forecast."""
    path = run.write(folder, (f"End_year: {LAST}", f"End_year: {LAST - 4}"), *edits)
    years = "|".join(map(str, range(LAST - 3, LAST + 1)))
    path.write_text(re.sub(rf"^(1 (?:{years})) TIME", r"\1 FORE", path.read_text(), flags=re.M))
    return path


def test_the_forecasts_settled_rates_are_projected_and_its_ssb_is_checked(tmp_path):
    run = Run(rising_m=0.04)
    imported = import_stock(with_forecast(tmp_path, run))
    assert_allclose(imported.model.at_age.natural_mortality, run.mortality(LAST - 1).ravel(), 1e-5)
    assert abs(row(imported, "Forecast SSB on its own yearly rates").difference) < 1e-4
    assert abs(row(imported, "Forecast SSB as projected").difference) > 0.01
    assert not failed(imported)


def test_a_forecast_that_the_om_cannot_give_fails_the_check(tmp_path):
    ssb = Run().simulate()[2][-2]["ssb"]
    imported = import_stock(with_forecast(tmp_path, Run(), (f"TIME 1 {ssb:.6g}", f"TIME 1 {1.2 * ssb:.6g}")))
    assert failed(imported) == [f"Forecast SSB on its own yearly rates, worst year ({LAST - 1})"]


# The report's own Bratio and Kobe table.
REAL = {
    "pcod_ai": ("SPR 40%", 0.2508, 0.627),
    "flathead_bsai": ("SPR 17.56%", 0.7774, 4.428),
    "hake_chile": ("", 1.14576 * 0.4, 1.303),
    "pacific_hake_2015": ("", 0.6769, 2.9885),
}


@pytest.mark.parametrize("name", REAL)
def test_real_runs_have_the_reports_status(name, external):
    imported, (proxy, *status) = import_stock(external / "ss3" / name), REAL[name]
    stock = imported.model.stock
    assert (stock.proxy, failed(imported)) == (proxy, [])
    assert_allclose(stock.biomass[-1] / np.array([stock.reference.B0, stock.reference.B_MSY]), status, 0.01)
    assert row(imported, "Forecast SSB").limit == 0.01


def test_the_survivorship_curves_msy_is_named_as_the_reports_fault(external):
    imported = import_stock(external / "ss3" / "sma_natl")
    assert abs(row(imported, "Yield per recruit").difference) < 1e-3
    assert warned(imported, "no equilibrium of its own survivorship curve")


def test_an_early_reports_ratios_of_f_are_found_from_its_yield_profile(external):
    imported = import_stock(external / "ss3" / "lingcod_north_2017", recent_years=(2011, 2011))
    assert abs(row(imported, "MSY on the benchmark settings").difference) < 1e-4
    assert abs(row(imported, "MSY as projected").difference) > 5e-3


def test_those_ratios_are_found_where_areas_do_not_mix(external):
    """Its benchmarks also have shares of recruits of their own."""
    imported = import_stock(external / "ss3" / "red_snapper_gom")
    assert "--recruitment-years 1978-2016" in " ".join(imported.model.fit.warnings)  # its data start in 1972
    assert not failed(imported)
    assert abs(row(imported, "MSY on the benchmark settings").difference) < 1e-3
