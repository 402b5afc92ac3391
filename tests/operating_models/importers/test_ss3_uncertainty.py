import gzip
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from operating_models.importers.history import Remarks
from operating_models.importers.ss3 import import_stock
from operating_models.importers.ss3.report import Report
from operating_models.importers.ss3.uncertainty.choice import read_uncertainty
from tests.operating_models.importers import made_up_uncertainty as made_up
from tests.operating_models.importers.damage import fuzz
from tests.operating_models.importers.made_up_report import LAST, R0
from tests.operating_models.importers.made_up_uncertainty import COUNT, chain, chain_files, columns, write


def first_year(model, size=1000, unfished=False):
    """The block and its first projected year, without fishing."""
    year = int(model.data.years[-1]) + 1
    block = mse.Block(mse.Stressed(model), range(year, year + 1), size, noise=False)
    state = (model.start_unfished if unfished else model.start)(block)
    return block, model.step(state, year, mse.Fishing(fishing_mortality=np.zeros(size)))[1]


def cv(values):
    return values.std() / values.mean()


def method(model):
    return model.fit.diagnostics["uncertainty"]


def said(model):
    return " ".join(model.fit.notes + model.fit.warnings)


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    return import_stock(write(tmp_path_factory.mktemp("chain"), chain_files()), recent_years=1).model


def test_each_draw_is_the_stock_that_the_chain_had(sampled):
    assert (method(sampled), sampled.draws) == ("mcmc", COUNT + 1)
    for i, draw in enumerate([made_up.POINT, *chain()]):
        B0, _, records = draw.simulate()
        assert_allclose(sampled.present.numbers[i], records[-1]["survivors"].ravel(), 3e-4)
        assert_allclose(sampled.at_age.natural_mortality[i], draw.mortality(LAST).ravel(), 1e-4)
        assert_allclose(np.log(sampled.past.deviations[i]), [each["residual"] for each in records], atol=3e-4)
        curve = sampled.curves[0].picked(lambda values, i=i: values[i])
        assert_allclose([curve.R0, curve.steepness], [R0, draw.parameter], 2e-4)
        assert sampled.past_curves[0][0].B0[i] == pytest.approx(B0, 1e-4)
    assert_allclose(sampled.past.biomass[-1], np.median(columns()[f"SSB_{LAST}"]), 0.01)


def test_dynamic_B0_is_that_of_each_draw_had_nobody_fished(sampled):
    block, truth = first_year(sampled, 200, unfished=True)
    never_fished = [replace(each, effort=0).simulate()[2][-1]["survivors"] for each in [made_up.POINT, *chain()]]
    expected = np.array([(each * made_up.POINT.fecundity(LAST)).sum() for each in never_fished])
    assert_allclose(truth.biomass, expected[block.draw], 2e-3)


def test_a_chain_without_numbers_rebuilds_them(tmp_path, sampled):
    files = {name: text for name, text in chain_files().items() if "vectors" not in name}
    rebuilt = import_stock(write(tmp_path, files), recent_years=1).model
    assert "own numbers" in said(sampled) and "own numbers" not in said(rebuilt)
    assert_allclose(first_year(rebuilt)[1].biomass, first_year(sampled)[1].biomass, 0.1)


def test_a_chain_is_found_gzipped_in_a_subfolder_among_the_rows_of_ordinary_runs(tmp_path, sampled):
    (tmp_path / "MCMC").mkdir()
    ordinary = {}
    for name, text in chain_files().items():
        header, row = text.splitlines()[:2]
        ordinary[name] = f"{header}\n0 {row.split(None, 1)[1]}\n" * 2 if "vectors" not in name else ""
        stopped = "61 99.5 0.3\n" if "vectors" not in name else ""
        (tmp_path / "MCMC" / f"{name}.gz").write_bytes(gzip.compress((ordinary[name] + text + stopped).encode()))
    model = import_stock(write(tmp_path, ordinary), recent_years=1).model
    assert_allclose(model.present.numbers, sampled.present.numbers)


@pytest.mark.parametrize("name, text", [("ss3.cor", made_up.cor), ("covar.sso", made_up.covar)])
def test_correlations_give_the_spread_of_biomass_and_depletion(tmp_path, name, text):
    imported = import_stock(write(tmp_path, {name: text()}), recent_years=1)
    model, drawn = imported.model, columns()
    truth, following = first_year(model)[1], drawn[f"SSB_{LAST + 1}"]
    assert method(model) == "hessian" and name in said(model)
    assert cv(truth.biomass) == pytest.approx(cv(following), rel=0.15)
    assert cv(truth.depletion) == pytest.approx(cv(following / drawn["SSB_Virgin"]), rel=0.15)
    assert cv(model.at_age.natural_mortality[:, -1]) == pytest.approx(cv(drawn["NatM_uniform_Fem_GP_1"]), rel=0.05)
    assert model.curves[0].steepness.std() == pytest.approx(drawn["SR_BH_steep"].std(), rel=0.1)
    # The made-up draws share their F, so that fixed catches spread them too far.
    assert "each held to its drawn SSB because" in said(model)
    assert any("by construction" in each.quantity for each in imported.comparisons)


def test_the_best_method_is_taken_unless_one_is_named(tmp_path):
    folder = write(tmp_path, {**chain_files(), "ss.cor": made_up.cor()})
    assert method(import_stock(folder).model) == "mcmc"
    for name in ("hessian", "errors", "none"):
        model = import_stock(folder, uncertainty=name).model
        assert (method(model), model.draws > 1) == (name, name != "none")


def test_a_run_with_no_uncertainty_is_a_warning_and_naming_one_an_error(tmp_path):
    folder = write(tmp_path, {"Report.sso": made_up.report(errors=False)})
    assert any("risks are understated" in each for each in import_stock(folder).model.fit.warnings)
    for name, needed in (("mcmc", "derived_posteriors"), ("hessian", "covar.sso"), ("errors", "standard error")):
        with pytest.raises(mse.InputError, match=f"{name} needs .*{needed}"):
            import_stock(folder, uncertainty=name)
    with pytest.raises(mse.InputError, match="hessian"):
        import_stock(folder, uncertainty="iterations")


def test_errors_that_stop_before_the_last_year_stand_in_with_a_warning(tmp_path):
    text = re.sub(rf"(SSB|Recr)_({LAST}|{LAST + 1}) .*\n", "", made_up.report())
    model = import_stock(write(tmp_path, {"Report.sso": text})).model
    assert any(f"no error for SSB after {LAST - 1}" in each for each in model.fit.warnings)
    assert cv(first_year(model)[1].biomass) == pytest.approx(cv(columns()[f"SSB_{LAST - 1}"]), rel=0.2)


def edited(name, old, new):
    return lambda: chain_files() | {name: re.sub(old, new, chain_files()[name], count=1)}


FAULTS = {
    "another run than the report: the estimate of": lambda: {"ss.cor": made_up.cor().replace("e+04", "e+05")},
    "cut short": lambda: {"ss.cor": made_up.cor()[:-30]},
    "the standard error of ssb_virgin": lambda: {
        "covar.sso": made_up.covar().replace("SSB_Virgin _ ", "SSB_Virgin _ 9")
    },
    "holds no correlations": lambda: {"covar.sso": "Variances are 0.0 for first two elements, so do not write\n"},
    "has 5 draws": lambda: chain_files(5),
    "its years differ": edited("derived_posteriors.sso", "SSB_2001", "SSB_2000"),
    "has other draws": edited("posteriors.sso", r"\n1 ", "\n91 "),
    "only one of them estimates sr_bh_steep": edited("posteriors.sso", "SR_BH_steep", "SR_sigmaR"),
}


@pytest.fixture(scope="module")
def point(tmp_path_factory):
    return import_stock(write(tmp_path_factory.mktemp("point"), {}), uncertainty="none").model


@pytest.mark.parametrize("cause", FAULTS)
def test_files_that_cannot_be_used_give_way_with_a_warning(tmp_path, point, cause):
    remarks = Remarks()
    assert read_uncertainty(Report(write(tmp_path, FAULTS[cause]())), point, "auto", remarks).method == "errors"
    assert any(cause in each and "taken from the report's standard errors" in each for each in remarks.warnings)


@pytest.mark.parametrize("pattern", ["*post*", "*.cor", "covar.sso"])
def test_damaged_files_never_stop_an_import(tmp_path, pattern):
    files = {"*post*": chain_files, "*.cor": lambda: {"ss.cor": made_up.cor()}}.get(pattern)
    folder = write(tmp_path, files() if files else {pattern: made_up.covar()})
    assert set(fuzz(import_stock, folder, range(2), files=pattern)) <= {"imported", "failed its check"}


# The report's own CVs of SSB in its last year and the next, or the chain's
REAL = {
    "vendace": ("hessian", 1064.2 / 8128.0, 2116.5 / 9924.1),
    "flathead_bsai": ("hessian", 8061.7 / 185493, 9685.3 / 204316),
    "albacore_io_seasonal": ("hessian", 8626.9 / 30670.4, 8313.5 / 27333),
    "pacific_hake_2015_mcmc": ("mcmc", 0.3914, 0.4142),
}


@pytest.mark.parametrize("name", REAL)
def test_real_runs_keep_their_spread(external, name):
    imported, (way, last, following) = import_stock(external / "ss3" / name), REAL[name]
    check = next(each for each in imported.comparisons if each.quantity.startswith("CV of SSB"))
    assert method(imported.model) == way and ("by construction" in check.quantity) == (way == "mcmc")
    assert check.imported == pytest.approx(last, rel=0.2)
    assert cv(first_year(imported.model)[1].biomass) == pytest.approx(following, rel=0.2)
