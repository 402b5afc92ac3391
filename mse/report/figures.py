"""The figures that go with every report. They are few, for they take longer than the page."""

import os
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from mse import plots
from mse.analysis.assessment_error import assessment_errors
from mse.analysis.effort import constant_efforts
from mse.analysis.summary import labels
from mse.engine.results.store import open_trusted
from mse.plots.estimates import main_families, risk_statistics
from mse.plots.paths import stock_measure, trajectory_names
from mse.plots.style import png
from mse.report.folder import mark


def _figures(results: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    yield "comparison", plots.comparison(results)
    if len(main_families(results)) > 1:
        yield "trade_off", plots.trade_off(results)
    over_time = plots.fans if results.sizes["replicate"] > 1 else plots.medians
    for name in (stock_measure(results), "catch", "landings", "discards", "cpue"):
        if name in trajectory_names(results):
            yield name, over_time(results, name)
    if "quota_advice" in results:
        # An effort would look like zero on an axis of tonnes.
        for control in dict.fromkeys(results.control.values.tolist()):
            rules = results.isel(procedure=results.control.values == control)
            yield f"advice_{control.replace(' ', '_')}", over_time(rules, "advice")
    if len(assessment_errors(results)):
        yield "assessment_error", plots.assessment_error(results)
    if labels(results, "event"):
        yield "yearly_risk", plots.yearly_risk(results)
    if constant_efforts(results):
        yield "effort_curves", plots.effort_curves(results)
        if risk_statistics(results):
            yield "effort_risk", plots.effort_risk(results)


def pictures(results: xr.Dataset) -> Iterator[tuple[str, bytes]]:
    """Each figure's file name, and its PNG."""
    for name, figure in _figures(results):
        yield f"{name}.png", png(figure, mark(f"{name}.png"))


def serve() -> None:
    """The painter's program: given the path of results on standard input, it answers with their pictures."""
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    for name in dir(plots):  # loaded now, while the run goes on
        getattr(plots, name)
    results = open_trusted(Path(pickle.load(sys.stdin.buffer)))
    pickle.dump(list(pictures(results)), answer)
    answer.flush()
    sys.stderr.flush()
    os._exit(0)  # the command is waiting, and there is nothing to tidy
