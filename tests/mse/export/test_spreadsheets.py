import numpy as np
import openpyxl
import pandas as pd
import pytest

import mse
from mse.export import export_results, spreadsheets, tables
from procedures import ConstantCatch
from tests import toy
from tests.mse.report import samples
from tests.mse.report.samples import HOSTILE


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return samples.run(samples.efforts(), tmp_path_factory.mktemp("efforts"))


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_tables_hold_the_results(path, tmp_path, monkeypatch, format):
    monkeypatch.setattr(tables, "_PIECE", 16)
    files = export_results(path, format, out=tmp_path, replicates=3, trajectories=True)
    read = {each.stem: pd.read_csv(each) for each in files} if format == "csv" else pd.read_excel(files[0], None)
    assert list(read) == list(tables.NAMES)
    with mse.open_results(path) as results:
        first = results.isel(replicate=slice(3))
        np.testing.assert_allclose(read["performance"].iloc[:, 3:], first.performance.values.reshape(-1, 3))
        row = read["trajectories"].set_index(["om", "procedure", "replicate", "year"]).loc["slow", "tac", 2, 2015]
        point = results.sel(om="slow", procedure="tac", replicate=2, year=2015)
        expected = [point.biomass, point.fleet_catch.sel(fleet="south"), point["index"].sel(series="cpue")]
        np.testing.assert_allclose(row[["biomass", "fleet_catch:south", "index:cpue"]], expected, rtol=1e-6)
        assert len(read["trajectories"]) == 4 * 4 * 3 * 8
        expected = samples.mean_and_error(results, "e2", "below", samples.WEIGHTS)
    which = "om == 'weighted' and procedure == 'e2' and statistic == 'below'"
    assert tuple(read["statistics"].query(which)[["mean", "mean_error"]].values[0]) == pytest.approx(expected)
    peak = read["yearly_risk"].query(which).nlargest(1, "probability")
    assert tuple(peak[["probability", "error"]].values[0]) == pytest.approx(expected)
    assert tuple(peak[["lower", "upper"]].values[0]) == pytest.approx(samples.agresti_coull(*expected, samples.DRAWS))
    assert "biased high" in read["definitions"].set_index("statistic").definition["below"]
    assert list(read["effort_limits"])[:6] == ["om", "objective", "effort", "error", "outcome", "notes"]
    assert read["history"].query("om == 'fast' and year == 2001")[["biomass", "catch"]].values.tolist() == [[1000, 80]]
    assert read["effort_limits"].notes.str.contains(samples.NOTE, regex=False).all()
    assert list(read["notes"].kind) == ["warning", "note"]


def test_no_label_becomes_a_formula(tmp_path):
    path = samples.run(samples.hostile(), tmp_path)
    workbook = openpyxl.load_workbook(export_results(path, "xlsx")[0])
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert set(HOSTILE) <= {cell.value for cell in cells} and not any(cell.data_type == "f" for cell in cells)
    assert [cell.value for cell in workbook["performance"][1]] == [
        "om",
        "procedure",
        "replicate",
        *HOSTILE[:4],
        "om (value)",
    ]
    assert [cell.value for cell in list(workbook["performance"].rows)[-1]][1:] == ["broken", 4, *[None] * 5]
    texts = [
        text
        for each in export_results(path, "csv")
        for text in pd.read_csv(each, header=None, dtype=str).stack().dropna()
    ]
    flags = pd.read_csv(tmp_path / "export" / "flags.csv").query("flag == 'procedure_raised'")
    assert flags.iloc[:, 1:].values.tolist() == [["broken", "procedure_raised", 5 * 8, 5]] * len(HOSTILE)
    assert "'=1+1" in texts and not any(text.startswith("=") for text in texts)


def test_an_export_is_replaced_only_on_request(path, tmp_path, cli):
    export_results(path, "csv", out=tmp_path, replicates=1, trajectories=True)
    (tmp_path / "mine.csv").write_text("mine", encoding="utf-8")
    words = ["export", path, "--format", "csv", "--out", "."]
    assert "--overwrite" in cli(*words, code=2).stderr
    assert len(pd.read_csv(tmp_path / "performance.csv")) == 16
    assert "performance.csv" in cli(*words, "--overwrite").stdout
    assert len(pd.read_csv(tmp_path / "performance.csv")) == 16 * 200
    assert (tmp_path / "mine.csv").exists() and not (tmp_path / "trajectories.csv").exists()


@pytest.mark.parametrize("format", ["csv", "xlsx", "slick"])
@pytest.mark.parametrize("trajectories", [True, False])
def test_the_least_of_results_can_be_exported(tmp_path, format, trajectories):
    path = samples.run(samples.lone(), tmp_path, trajectories=trajectories)
    assert all(each.parent == tmp_path / "export" for each in export_results(path, format, trajectories=trajectories))


def test_what_cannot_be_exported_is_refused_and_nothing_is_left(path, tmp_path, monkeypatch):
    odd = samples.run(toy.study(procedures={"bell\a": ConstantCatch(1)}), tmp_path / "odd", trajectories=False)
    monkeypatch.setattr(spreadsheets, "_MOST_ROWS", 16 * 200)
    cases = {
        "--replicates 199 or fewer": (path, "xlsx", {}),
        "control character": (odd, "xlsx", {}),
        "--statistics-only": (odd, "csv", {"trajectories": True}),
        "Did you mean 'xlsx'": (path, "xls", {}),
        "at least 1": (path, "csv", {"replicates": 0}),
        "a file is in the way": (path, "csv", {"out": path / "folder"}),
    }
    for message, (source, format, options) in cases.items():
        with pytest.raises(mse.InputError, match=message):
            export_results(source, format, **{"out": tmp_path / "out"} | options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("format", "held"), [("csv", "statistics.csv"), ("xlsx", "results.xlsx"), ("slick", "slick.R")]
)
def test_a_file_held_open_leaves_the_earlier_export_whole(path, tmp_path, format, held):
    export_results(path, format, out=tmp_path, replicates=1)
    before = samples.contents(tmp_path)
    with samples.held_open(held), pytest.raises(mse.InputError, match=f"{held} cannot be replaced"):
        export_results(path, format, out=tmp_path, replicates=2, overwrite=True)
    assert samples.contents(tmp_path) == before


def test_labels_reach_excel_with_their_accents_and_never_name_a_file(tmp_path):
    names = ["règle", "Règle", "con"]
    study = toy.study(procedures={name: ConstantCatch(i) for i, name in enumerate(names)}, replicates=2)
    files = export_results(samples.run(study, tmp_path), "csv")
    assert {each.stem for each in files} <= set(tables.NAMES)
    for name in ("procedures", "performance"):
        content = (tmp_path / "export" / f"{name}.csv").read_bytes()
        assert content.startswith(b"\xef\xbb\xbf") and content.count(b"\xef\xbb\xbf") == 1
    assert pd.read_csv(tmp_path / "export" / "procedures.csv").procedure.tolist() == names
