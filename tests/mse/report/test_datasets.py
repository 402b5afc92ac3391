"""Reports, exports and figures as a notebook uses them."""

import io
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

import mse
from mse.export import export_results
from mse.report import write_report
from tests.mse.report import samples


@pytest.fixture(scope="module")
def results():
    return mse.run(samples.efforts(), replicates=20)


def test_a_figure_shows_itself_through_the_display_protocol(results):
    figure = mse.plots.trade_off(results)
    with Image.open(io.BytesIO(figure._repr_png_())) as image:
        assert image.format == "PNG"
        assert image.width == 880
        assert image.convert("L").getextrema() == (0, 255)


def test_an_opened_file_is_reported_beside_it_and_a_selection_apart(tmp_path, no_figures):
    path = samples.run(samples.efforts(), tmp_path / "run", replicates=5)
    whole = write_report(path).read_bytes()
    with mse.open_results(path) as opened:
        assert write_report(opened) == path.with_name("report.html")
        selection, reweighted = opened.sel(procedure=["e1"]), opened.assign(om_weight=opened.om_weight**2)
        pages = [write_report(each) for each in (selection, reweighted)]
        assert [each.parent.parent for each in pages] == [path.parent] * 2
        assert "1 of its 4 rules" in pages[0].read_text(encoding="utf-8")
        selection.drop_encoding().to_netcdf(path.with_name("part.nc"))
        assert write_report(path.with_name("part.nc")).parent.name.startswith("selection_")
        for each in (selection, reweighted, opened.assign(catch=opened.catch * 2)):
            with pytest.raises(mse.InputError, match="holds other results"):
                write_report(each, out=path.parent)
    assert path.with_name("report.html").read_bytes() == whole


def test_a_selection_in_memory_never_replaces_the_whole_report(results, no_figures):
    whole, selection = write_report(results), results.sel(om=["slow"], statistic=["mean_catch"])
    assert whole.parent.parent.parent == Path("results")
    assert write_report(selection) != whole
    with pytest.raises(mse.InputError, match="not the report of a selection"):
        write_report(selection, out=whole.parent)
    assert write_report(selection, out="mine") == write_report(selection, out="mine") == Path("mine/report.html")


def test_the_export_of_a_selection_has_its_own_means_and_notes(results, tmp_path):
    selection = results.sel(om=["slow", "fast"], procedure=["e3", "e1"]).isel(replicate=slice(10))
    export_results(selection, "csv", out=tmp_path)
    table = pd.read_csv(tmp_path / "statistics.csv").set_index(["om", "procedure", "statistic"])
    expected = samples.mean_and_error(selection, "e1", "mean_catch", {"fast": 0.5, "slow": 0.3})
    assert tuple(table.loc[("weighted", "e1", "mean_catch"), ["mean", "mean_error"]]) == pytest.approx(expected)
    notes = (tmp_path / "notes.csv").read_text(encoding="utf-8")
    assert "2 of its 4 OMs, 2 of its 4 rules, 10 of its 20 replicates" in notes
    assert "weights rescaled" in notes
    assert "did not converge" not in notes


@pytest.mark.parametrize(
    ("select", "message"),
    [
        (lambda each: each.sel(procedure="e1"), "lost the dimension 'procedure'"),
        (lambda each: each.sel(procedure=[]), "empty"),
        (lambda each: each.sel(om=["fast", "fast"]), "twice"),
        (lambda each: each.sel(om=["stressed"]), "reference OM"),
        (lambda each: each.isel(year=slice(3)), "own years"),
        (lambda each: each.isel(year=slice(1, None)), "own years"),
        (lambda each: each.isel(replicate=slice(5, 10)), "first replicates"),
        (lambda each: each.transpose(), "their order"),
        (lambda each: each[["biomass"]], "lacks performance"),
        (lambda each: each.biomass, "got a DataArray"),
    ],
)
def test_a_dataset_that_would_mislead_is_refused(results, tmp_path, select, message):
    with pytest.raises(mse.InputError, match=message):
        write_report(select(results), out=tmp_path)
    assert not any(tmp_path.iterdir())
