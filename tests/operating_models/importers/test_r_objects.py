"""Importing FLStocks and SAM fits. The made-up ones, and their true values, are written by r_files/make.R."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mse import InputError
from operating_models.importers.history import Remarks
from operating_models.importers.ices import import_stock
from operating_models.importers.ices.r import read_source
from operating_models.importers.ices.source import on_years
from tests.operating_models.importers.damage import fuzz

FILES = Path(__file__).parent / "r_files"
TRUTH = pd.read_csv(FILES / "truth.csv")


@cache
def read(file, name=None):
    remarks = Remarks()
    return read_source(FILES / file, remarks, name=name), " ".join(remarks.notes + remarks.warnings)


def point(path, **options):
    imported = import_stock(path, uncertainty="none", **options)
    assert not any(each.failed for each in imported.comparisons)
    return imported.model


@pytest.mark.parametrize(
    ("name", "remark"),
    [
        ("other_units", ""),
        ("no_units", "is taken as F"),
        ("old", ""),
        ("empty_years", ""),
        ("stale", "catch (4 times)"),
        ("survival_rate", "F = -ln(1 - rate),"),
        ("catch_rate", "F = -ln(1 - rate exp(M / 2))"),
        ("fleets", "taken as fleets"),
    ],
)
def test_each_layout_of_an_flstock_gives_the_same_stock(name, remark):
    model = point(FILES / "variants.RData", name=name)
    np.testing.assert_allclose(model.past.biomass, TRUTH.ssb, rtol=1e-9)
    np.testing.assert_allclose(model.data.catch[:, 0], TRUTH.catch, rtol=1e-9)
    assert model.f_ages == (2, 4)
    assert remark in " ".join(model.fit.notes + model.fit.warnings)


def test_slots_are_brought_to_the_units_of_the_stocks_own():
    source = read("variants.RData", "other_units")[0]
    assert (source.number_unit, source.weight_unit) == ("millions", "g")
    np.testing.assert_allclose(source.tables["catch numbers"].values.sum(axis=1), TRUTH.caught / 1000)
    np.testing.assert_allclose(source.tables["catch weights"].values[:, 0], 330)
    np.testing.assert_allclose(source.tables["catch tonnes"].values[:, 0], TRUTH.catch)


def test_units_are_sexes_with_females_first():
    model = point(FILES / "variants.RData", name="sexes")
    assert model.at_age.natural_mortality == pytest.approx([0.25] * 5 + [0.4] * 5)
    np.testing.assert_allclose(model.past.biomass, TRUTH.ssb, rtol=1e-9)


@pytest.mark.parametrize(
    ("file", "name", "message"),
    [
        ("variants.RData", "seasons", "has 4 seasons"),
        ("variants.RData", "areas", "has 2 areas"),
        ("variants.RData", "morphs", "3 units"),
        ("variants.RData", "lacking", "(?s)maturity.*slot mat"),
        ("two.RData", None, r"several assessments: cod\$stk, haddock\$stk. Choose one with --name"),
        ("two.RData", "plaice", r"called 'plaice'. It has cod\$stk"),
        ("surveys.rds", None, r"no FLStock and no SAM fit. It has surveys \(FLlst\)"),
    ],
)
def test_what_cannot_be_imported_is_named(file, name, message):
    with pytest.raises(InputError, match=message):
        import_stock(FILES / file, name=name)


def test_indices_go_with_their_own_stock():
    (trawl, acoustic), haddock = read("two.RData", "cod")[0].surveys, read("two.RData", "haddock")
    assert (trawl.name, trawl.time, trawl.ages.tolist()) == ("Høst trawl", 0.6, [1, 2, 3])
    assert acoustic.follows == "biomass"
    assert np.isnan(acoustic.values[:4, 0]).tolist() == [False, True, False, True]
    assert not haddock[0].surveys and "may be another stock's" in haddock[1]


def test_indices_from_a_file_that_is_given_or_is_named_for_the_stock(tmp_path):
    model = point(FILES / "stock.rds", indices=FILES / "surveys.rds")
    assert len(model.index_sd) == 2 and model.index_sd.max() < 1e-6  # they were made without error
    (tmp_path / "cod.rds").write_bytes((FILES / "stock.rds").read_bytes())
    for name, count in (("had_idx.rds", 0), ("cod_idx.rds", 2)):
        (tmp_path / name).write_bytes((FILES / "surveys.rds").read_bytes())
        assert len(read_source(tmp_path / "cod.rds", Remarks()).surveys) == count


def test_reference_points_of_a_class_that_extends_flstock():
    assert read("variants.RData", "extended")[0].points == {"f_msy": 0.3, "b_trigger": 50_000}
    assert read("variants.RData", "old")[0].points == {}


def test_an_flsam_gives_estimates_and_sds_to_a_stock_of_inputs():
    source, said = read("flsam.rda")
    assert "those of flsam" in said
    np.testing.assert_allclose(source.summary["ssb"].log_sd, 0.15)
    np.testing.assert_allclose(source.process_error, [0, 0.07, 0.07, 0.07, 0.07])
    np.testing.assert_allclose(point(FILES / "flsam.rda").past.biomass, TRUTH.ssb, rtol=1e-9)


def test_a_sam_fit_with_its_functions_fleets_and_modelled_weights():
    source, said = read("sam.RData")
    caught = source.tables["catch numbers"]
    assert caught.years[-1] == 2019
    reported = TRUTH.caught / np.where(TRUTH.year == 2010, 1.5, 1)
    np.testing.assert_allclose(caught.values.sum(axis=1), reported[:-1], rtol=1e-9)
    np.testing.assert_allclose(source.process_error, [0, 0.05, 0.05, 0.05, 0.1])
    assert [(each.name, each.time) for each in source.surveys] == [("Autumn", 0.6), ("Eggs", 0)]
    assert "Tags (tags)" in said and "not retro[[1]], retro[[2]]" in said
    # At age 1 the first fleet lands 0.3 of its catch, and the second, with an F of 0.05, none.
    f = source.tables["fishing mortality"].values[:-1, 0]
    np.testing.assert_allclose(source.tables["landed fraction"].values[:, 0], 0.3 * (f - 0.05) / f)
    model = point(FILES / "sam.RData")
    np.testing.assert_allclose(model.past.biomass, TRUTH.ssb, rtol=1e-9)
    np.testing.assert_allclose(model.data.catch[:-1, 0], TRUTH.fleets_catch[:-1], rtol=1e-9)


@pytest.mark.parametrize("file", ["stock.rds", "sam.RData", "flsam.rda"])
def test_damaged_files_give_only_clear_errors(file):
    assert fuzz(import_stock, FILES / file, range(15), uncertainty="none")["refused"] > 5


def test_flcores_plaice(external):
    model = point(external / "flr" / "ple4.RData")
    assert model.past.biomass[-1] == pytest.approx(913_289.56, abs=0.01)
    assert len(model.index_sd) == 6
    assert len(point(external / "flr" / "ple4sex.RData").sex_ratio) == 2


@pytest.mark.parametrize("file", ["eqsim/cod_FLStock.RData", "sam/nscod_test/fit_without_functions.RData"])
def test_sams_cod_has_its_published_ssb(file, external):
    model = point(external / file)
    summary = pd.read_csv(external / "sam" / "nscod_test" / "summary.csv").query("quantity == 'ssb'").set_index("year")
    np.testing.assert_allclose(model.past.biomass, summary.estimate[model.data.years], rtol=1e-6)


def test_sams_cod_has_its_published_observations(external):
    folder = external / "sam" / "nscod_test"
    source = read_source(folder / "fit_without_functions.RData", Remarks())
    published = pd.read_csv(folder / "observations.csv")
    for table, (_, rows) in zip(
        [source.tables["catch numbers"], *source.surveys], published.groupby("fleet"), strict=True
    ):
        wide = rows.pivot(index="year", columns="age", values="observed")
        np.testing.assert_allclose(on_years(table, wide.index.to_numpy()), wide, rtol=1e-6)
