"""ICCAT's bluefin OMs through `from_arrays`. Model 25 is projected here, as it lies furthest from ICCAT's answers."""

import pytest

from tests.operating_models.structured import iccat
from tests.operating_models.structured import iccat_comparison as compare


@pytest.fixture(scope="module")
def files(external):
    return iccat.read(external / "iccat_bluefin", 25)


@pytest.fixture(scope="module")
def results(files):
    return compare.project(*files)[1]


def worst(errors):
    assert errors.count() > 0
    return abs(errors).max().item()


@pytest.mark.parametrize("number", iccat.MODELS)
def test_the_history_is_that_of_its_fitting_model(external, number):
    errors = compare.history_error(*iccat.read(external / "iccat_bluefin", number))
    assert errors.count() == 54 * 4 * 2
    assert worst(errors) < 0.005


def test_projections_come_within_3_percent_but_for_the_east_under_constant_catch(files, results):
    errors = compare.ssb(results) / files[1].ssb - 1
    assert worst(errors.sel(rule="zero")) < 0.03
    assert worst(errors.sel(rule="constant", stock="West")) < 0.03


def test_the_easts_gap_comes_from_harvest_rates_that_iccat_finds_before_ageing(files, results):
    inputs, answers, _ = files
    errors = compare.ssb_by_its_equations(inputs, answers) / answers.ssb - 1
    assert worst(errors.sel(rule=["zero", "constant"])) < 1e-9
    aged_first = compare.ssb_by_its_equations(inputs, answers, catch_after_ageing=True)
    assert worst(compare.ssb(results) / aged_first - 1) < 0.03


def test_the_indices_are_iccats_once_the_years_of_fishing_are_far_behind(files, results):
    errors = compare.index_error(results, files[1]).sel(rule="zero", future=slice(2040, None))
    assert worst(errors) < 0.03


def test_each_quota_is_taken_until_heavy_fishing_empties_the_stocks(files, results):
    for zone in ("East", "West"):
        catch = results.fleet_catch.sel(fleet=results.fleet.str.endswith(zone)).sum("fleet")
        assert worst((1000 * catch / files[1].tac.sel(zone=zone) - 1).sel(rule="constant")) < 1e-6
    heavy = results.sel(rule="heavy")
    assert heavy.flags.isel(future=-1).all()
    assert (heavy.biomass >= 0).all()
