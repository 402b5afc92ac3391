"""The lesson of `mse new --model spatial`."""

import json
import logging

import pytest

import mse
from scenarios.templates.spatial.study import study


def test_a_rule_that_is_safe_for_the_total_depletes_the_small_stock_and_two_others_do_not(caplog):
    with caplog.at_level(logging.WARNING):
        results = mse.run(study(), replicates=200, jobs=1, trajectories=False)
    assert not caplog.records
    assert not json.loads(results.attrs["warnings"])
    means = results.performance.sel(om="base").mean("replicate").to_pandas()
    assert means.loc["one_tac", "risk_0.2_total"] < 0.1
    assert means.loc["one_tac", "risk_0.2_stock_small"] > 0.9
    safe = means.loc[["no_fishing", "by_quota", "closure"], ["risk_0.2_stock_large", "risk_0.2_stock_small"]]
    assert (safe < 0.1).all(axis=None)
    catch = means["mean_catch"]
    assert (catch[["by_quota", "closure"]] > 0.95 * catch["one_tac"]).all()


def test_the_past_catch_is_known_by_stock():
    stock = study().operating_models["base"].stock
    by_stock = [each.catch for each in stock.stocks.values()]
    assert sum(by_stock) == pytest.approx(stock.data.catch.sum(axis=1))
    assert by_stock[0][-1] > by_stock[1][-1] > 0
