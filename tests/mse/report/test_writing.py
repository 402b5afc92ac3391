import json
import shutil

import numpy as np
import pytest
from PIL import Image

import mse
from mse.analysis import moments
from mse.report import page, payload, write_report
from tests import toy
from tests.mse.report import samples


def test_the_command_replaces_its_own_figures_and_keeps_the_users(tmp_path, cli):
    path = samples.run(samples.staggered(), tmp_path)
    figures = write_report(path).with_name("figures")
    assert sorted(each.name for each in figures.iterdir()) == ["biomass.png", "catch.png", "comparison.png"]
    shutil.copy(figures / "catch.png", figures / "my_copy.png")
    Image.new("RGB", (1, 1)).save(figures / "comparison.png")
    (figures / "odd.png").write_text("not a picture", encoding="utf-8")
    samples.run(samples.lone(), tmp_path, trajectories=False, overwrite=True)
    assert "comparison.png is not from a report" in cli("report", "results.nc").stderr
    assert sorted(each.name for each in figures.iterdir()) == ["comparison.png", "my_copy.png", "odd.png"]
    with Image.open(figures / "comparison.png") as kept:
        assert kept.size == (1, 1)
    assert "--statistics-only" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_figure_held_open_or_a_failure_to_draw_loses_nothing(tmp_path, monkeypatch):
    path = samples.run(samples.lone(), tmp_path)
    write_report(path).write_text("the last report", encoding="utf-8")
    before = samples.contents(tmp_path)
    with samples.held_open("catch.png"), pytest.raises(mse.InputError, match=r"catch\.png cannot be replaced"):
        write_report(path)
    assert samples.contents(tmp_path) == before
    monkeypatch.setattr(mse.plots, "comparison", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_report(path)
    assert samples.contents(tmp_path).keys() == before.keys()


def test_a_missing_file_is_a_users_mistake(cli):
    assert "does not exist" in cli("report", "nothing.nc", code=2).stderr


@pytest.mark.parametrize("weights", [{"fast": 1, "slow": 3}, samples.WEIGHTS])
def test_covariances_read_in_pieces_give_the_error_of_any_weighting(weights, monkeypatch):
    monkeypatch.setattr(moments, "_PIECE", 130)
    results = mse.run(samples.efforts())
    shares = np.array([weights.get(om, 0) for om in results.om.values]) / sum(weights.values())
    for name, stored in {"mean_catch": results.performance[..., 0], "below": results.events[..., 0]}.items():
        found = moments.moments(stored.sel(procedure="e2").variable, moments.batchings(results))
        worst = np.nanargmax(found.mean @ shares)
        covariance = found.covariance[samples.DRAWS * ("drawn" in weights)][worst]
        expected = samples.mean_and_error(results, "e2", name, weights)
        assert (found.mean[worst] @ shares, np.sqrt(shares @ covariance @ shares)) == pytest.approx(expected, rel=1e-9)


def test_the_page_has_the_means_and_errors_of_statistics_csv():
    results = mse.run(samples.efforts())
    table = mse.summarise(results).query("procedure == 'tac' and statistic == 'mean_catch'").set_index("om")
    found = moments.moments(results.performance[:, 3, :, 0].variable, moments.batchings(results))
    expected = table.loc[[*results.om.values, "weighted"], ["mean", "mean_error"]]
    np.testing.assert_allclose(np.concatenate(moments.weighted_columns(found, results)).T, expected, rtol=1e-9)


def test_size_does_not_grow_with_replicates():
    few, many = (len(json.dumps(payload.payload(mse.run(samples.staggered(), replicates=n)))) for n in (10, 9000))
    assert many - few < 10


def test_a_study_too_large_for_the_page_loses_pictures_and_then_is_refused(tmp_path, monkeypatch):
    path = samples.run(samples.efforts(), tmp_path)
    monkeypatch.setattr(payload, "ROOM", 40_000)
    with mse.open_results(path) as results:
        data = payload.payload(results)
    assert len(json.dumps(data)) < 40_000 and not data["reweigh"] and data["trajectories"] and data["omitted"]
    monkeypatch.setattr(page, "MOST_BYTES", 1000)
    with pytest.raises(mse.InputError, match="past its limit"):
        write_report(path)
    assert not (tmp_path / "report.html").exists()


def test_charts_give_way_to_the_rest_of_a_page_that_would_pass_its_limit(monkeypatch):
    results = mse.run(toy.study(replicates=5))
    whole = page._page(results)
    monkeypatch.setattr(page, "MOST_BYTES", len(whole.encode()) - 1)
    trimmed = page._page(results)
    assert len(trimmed.encode()) <= page.MOST_BYTES and "it leaves out" in trimmed and "it leaves out" not in whole
