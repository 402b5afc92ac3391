"""The tables that an import writes for `mse advise`."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from operating_models.importers import ices, ss3
from procedures import TwoOverThree
from tests.assessed_stock import TRUTH, raw_folder, study_of
from tests.operating_models.importers.agreement import reads_back
from tests.operating_models.importers.made_up_folder import simulate, table, write, write_taf
from tests.operating_models.importers.made_up_report import Run


def test_the_full_assessment_advises_from_the_tables_as_from_the_oms_data(tmp_path):
    estimates = {"n_at_age__csv": table(TRUTH.n), "f_at_age__csv": table(TRUTH.f)}
    imported = ices.import_stock(raw_folder(tmp_path / "source", **estimates), f_ages=(2, 4))
    study = study_of(imported, tmp_path)
    assert reads_back(imported.model, tmp_path)
    written, own = (
        mse.advise(study, "full_assessment", data, year=2022, last_advice=5e4).total
        for data in (tmp_path / "advice_data", imported.model.data)
    )
    assert written == pytest.approx(own, rel=1e-9)


def test_a_user_adds_a_year_with_the_weights_that_the_note_gives(tmp_path):
    stock = simulate()
    imported = ices.import_stock(write(tmp_path / "source", stock))
    study = replace(study_of(imported, tmp_path), procedures={"rule": TwoOverThree("Spring trawl")}, lag=1)
    weights = stock.weight[-3:, :3].mean(axis=0)
    assert ", ".join(f"{each:.4g}" for each in weights) in (tmp_path / "notes.txt").read_text()
    index = np.append(stock.survey @ weights, 1.1 * stock.survey[-1] @ weights)
    for name, row in (("catch", "2021,total,40000"), ("indices", f"2021,Spring trawl,{index[-1]}")):
        with (tmp_path / "advice_data" / f"{name}.csv").open("a") as file:
            file.write(f"{row}\n")
    advice = mse.advise(study, "rule", tmp_path / "advice_data", year=2022, last_advice=1000)
    assert advice.total == pytest.approx(1000 * np.clip(index[-2:].mean() / index[-5:-2].mean(), 0.8, 1.2))


def test_a_tac_on_landings_has_the_landings_and_a_later_import_leaves_no_stale_table(tmp_path, caplog):
    stock = simulate()
    source = write_taf(tmp_path / "source", stock, landfrac=table(np.full(stock.n.shape, 0.75)))
    imported = ices.import_stock(source, tac_on="landings")
    imported.write(source, figures=False)  # beside the source's own data/
    caplog.clear()
    assert reads_back(imported.model, source) and not caplog.records
    np.testing.assert_allclose(
        np.loadtxt(source / "advice_data/catch.csv", float, "y", ",", usecols=2), 0.75 * stock.catch
    )
    (tmp_path / "run").mkdir()
    other = ss3.import_stock(Run().write(tmp_path / "run"))
    other.write(source, overwrite=True, figures=False)
    assert reads_back(other.model, source)
    assert {each.stem for each in (source / "advice_data").iterdir()} == {"catch", "indices"}
