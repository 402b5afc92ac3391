import pandas as pd
import pytest

import mse
from mse.tables.observed import read_for_advice

TABLE = pd.DataFrame({"year": [2023, 2024], "trawl": [100, 90], "artisanal": [50, 30], "cpue": [1, 0.9]})
KNOWN = mse.read_fishery(TABLE, fleets=["Trawl", "Artisanal"])


def test_a_fleet_that_the_study_left_out_is_not_counted(tmp_path, caplog):
    TABLE.drop(columns="cpue").to_csv(tmp_path / "catch.csv")
    TABLE[["year", "cpue"]].assign(survey=2).to_csv(tmp_path / "indices.csv")
    data, *_ = read_for_advice(tmp_path, KNOWN.select(fleets=["Trawl"]))
    assert (data.fleets, data.catch.tolist(), data.series) == (("Trawl",), [[100], [90]], ("cpue",))
    assert "fleet 'artisanal' is not in the study" in caplog.text
    assert "index 'survey' is not used" in caplog.text


def test_the_studys_stock_and_roles_hold_and_catches_may_end_first():
    rows = [("cod", 2023, 5, 1, 7), ("ling", 2023, 50, 10, 70), ("cod", 2024, 6, 1, 8), ("cod", 2025, None, None, 9)]
    table = pd.DataFrame(rows, columns=["stock", "year", "landings", "discards", "low"])
    known = mse.read_fishery(table[:3], stock="cod", unused=["discards"], series=["low"]).until(2023)
    data, last_catch, _ = read_for_advice(table, known, until=2025)
    assert (last_catch, data.catch[:, 0].tolist(), data.index[:, 0].tolist()) == (2024, [5, 6, 0], [7, 8, 9])
    with pytest.raises(mse.InputError, match="needs data to 2026"):
        read_for_advice(table, known, until=2026)


def test_a_total_will_do_and_a_lacking_fleet_or_another_unit_is_named(caplog):
    total = TABLE[["year", "cpue"]].assign(catch=[150, 120])
    assert read_for_advice(total, KNOWN)[0].catch.tolist() == [[150], [120]]
    assert "WARNING" not in caplog.text
    read_for_advice(TABLE.drop(columns="artisanal").assign(trawl=[100_000, 90_000]), KNOWN)
    assert "no catches of Artisanal" in caplog.text
    assert "1e+03 times the study's" in caplog.text


def test_an_index_that_the_study_chose_to_drop_needs_no_warning(caplog):
    table = TABLE.assign(survey=[3, 4])
    known = mse.read_fishery(table, fleets=["trawl", "artisanal"]).select(series=["survey"])
    assert read_for_advice(table, known)[0].series == ("survey",)
    assert "WARNING" not in caplog.text
