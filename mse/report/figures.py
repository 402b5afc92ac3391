"""The figures that go with every report. They are few, for each takes about a second."""

import logging
from collections.abc import Iterator
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from mse import plots
from mse.analysis.effort import constant_efforts
from mse.analysis.summary import labels, statistic_names
from mse.plots.crowding import readable
from mse.plots.effort import risk_statistics
from mse.plots.paths import stock_measure, trajectory_names
from mse.plots.style import save
from mse.report.folder import mark, own_figures

log = logging.getLogger("mse")


def _figures(results: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    yield "comparison", plots.comparison(results)
    if len(statistic_names(results)) > 1:
        yield "trade_off", plots.trade_off(results)
    over_time = plots.fans if results.sizes["replicate"] > 1 else plots.medians
    for name in (stock_measure(results), "catch", "cpue"):
        if name in trajectory_names(results):
            yield name, over_time(results, name)
    if labels(results, "event"):
        yield "yearly_risk", plots.yearly_risk(results)
    if constant_efforts(results):
        yield "effort_curves", plots.effort_curves(results)
        if risk_statistics(results):
            yield "effort_risk", plots.effort_risk(results)


def write_figures(results: xr.Dataset, folder: Path) -> None:
    """An earlier report's figures go only as new ones take their place, or once all are drawn."""
    earlier = set(own_figures(folder))
    for note in readable(results)[1]:
        log.info("In most of %s: %s", folder, note)
    for name, figure in _figures(results):
        path = folder / f"{name}.png"
        if path.exists() and path not in earlier:
            log.warning("%s is not from a report, so it is kept, and not drawn anew.", path)
        else:
            save(figure, path, mark(path))
            earlier.discard(path)
    for path in earlier:
        path.unlink()
