"""The numbers behind the page's fans: a panel for each stock or quota, with its past, limits and targets."""

from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse.analysis.levels import levels, spans
from mse.analysis.parts import TOTAL, of_part, title_of
from mse.analysis.summary import group, labels
from mse.engine.results.layout import IN_TOTAL
from mse.plots import paths
from mse.plots.choosing import shown_parts
from mse.report.fans import Fan, heading
from mse.statistics.statistic import Part
from mse.workflows.exploring.bench import OF_THE_FISHERY, OF_THE_STOCK

PAST_YEARS = 10  # at least. More would crowd out the difference between the two futures.


def _listed(values: ArrayLike) -> Any:
    """With None for what JSON cannot hold."""
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array, None).tolist()  # type: ignore[call-overload]


class Charts:
    """What does not depend on the rule comes from a `sample` of results, once."""

    def __init__(self, sample: xr.Dataset) -> None:
        self._sample, self._backdrop = sample, cache(self._find_backdrop)
        undefined = () if paths.kobe_parts(sample) else paths.KOBE_AXES
        self.names = [name for name in (*OF_THE_STOCK, *OF_THE_FISHERY) if name in sample and name not in undefined]
        # Each panel says which stock or quota it is of.
        words = {name: heading(sample, Fan(name, TOTAL)) for name in self.names}
        self._words = {
            name: each._replace(title=each.title.removesuffix(IN_TOTAL))._asdict() for name, each in words.items()
        }

    def menus(self) -> list[dict[str, Any]]:
        """Of the chart of the stock, and that of the fishery."""
        return [
            {"first": first, "titles": [(name, self._words[name]) for name in own if name in self.names]}
            for first, own in [(paths.stock_measure(self._sample), OF_THE_STOCK), ("catch", OF_THE_FISHERY)]
        ]

    def _find_backdrop(self, name: str, om: str | None) -> dict[Part, dict[str, Any]]:
        sample, panels = self._sample, {}
        recent = sample.history_year.values >= sample.year.values[0] - max(PAST_YEARS, sample.sizes["year"] // 2)
        parts = shown_parts(sample, name, None, group(sample, om).oms)
        for part in parts:
            own = of_part(sample, part)
            oms = group(own, om).oms
            panels[part] = {
                "title": title_of(part) if part != TOTAL or len(parts) > 1 else "",
                "pastYears": sample.history_year.values[recent].tolist(),
                "past": _listed(paths.history(own, name)[oms][:, recent]),
                "levels": [each._asdict() for each in spans(levels(sample, name, part), oms)],
            }
        return panels

    def chart(self, results: xr.Dataset, name: str, om: str | None) -> dict[str, Any]:
        """Each panel's `bands` are (rule, band, year)."""
        panels = []
        for part, backdrop in self._backdrop(name, om).items():
            own = of_part(results, part)
            within = group(own, om)
            samples = (paths.sample(own, name, rule)[within.oms] for rule in labels(own, "procedure"))
            panels.append(backdrop | {"bands": [_listed(paths.bands(each, within.weights).T) for each in samples]})
        return {"words": self._words[name], "panels": panels, "sampled": paths.sample_size(results)}
