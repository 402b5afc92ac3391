"""Datasets that hold part of a run, as `results.sel(procedure=[...])` does."""

import numpy as np
import xarray as xr

from mse.engine.results.store import record
from mse.support.errors import InputError

_HOW = "Select with lists, as in results.sel(procedure=['a'])."
_NEEDED = ("performance", "om_weight", "om_set", "om_draws", "flagged_replicates", "history_biomass", "history_catch")
_DIMENSIONS = ("om", "procedure", "replicate", "year", "history_year", "statistic", "event", "flag", "series", "fleet")
_OTHER_DIMENSIONS = ("stock", "quota", "fit_series")


def selection_note(results: xr.Dataset) -> str | None:
    """What a reader must know of a selection; None for a whole run."""
    settings, sizes = record(results, "settings"), results.sizes
    counts = {
        "OMs": (sizes["om"], len(record(results, "fits"))),
        "rules": (sizes["procedure"], len(settings["procedures"])),
        "statistics": (sizes.get("statistic", 1) + sizes.get("event", 0), len(settings["statistics"])),
        "replicates": (sizes["replicate"], settings["replicates"]),
    }
    parts = {name: f"{held:,} of its {total:,} {name}" for name, (held, total) in counts.items() if held < total}
    if not parts:
        return None
    note = f"This is a selection from the run: {', '.join(parts.values())}."
    if results.om_weight.values.sum() < 1 - 1e-9:
        note += " Weighted results and verdicts are over the selected OMs alone, with their weights rescaled."
    if "replicates" in parts:
        note += " Counts of flags are of all the run's replicates."
    return note


def require_summarisable(results: xr.Dataset) -> None:
    """Refuse a dataset whose summaries would not mean what their definitions say."""
    if missing := [name for name in _NEEDED if name not in results] + ["settings"] * ("settings" not in results.attrs):
        raise InputError(f"This dataset lacks {missing[0]}. Give the results of mse.run or mse.open_results. {_HOW}")
    for name in (each for each in (*_DIMENSIONS, *_OTHER_DIMENSIONS) if each in results.coords):
        if name not in results.dims:
            raise InputError(f"This selection has lost the dimension {name!r}. {_HOW}")
        if not results.indexes[name].is_unique:
            raise InputError(f"This selection holds the same {name} twice.")
    if results.performance.dims != ("om", "procedure", "replicate", "statistic"):
        raise InputError("The dimensions of these results have been changed. Keep their names and their order.")
    statistics = results.sizes["statistic"] + results.sizes.get("event", 0)
    if not (results.sizes["procedure"] and results.sizes["replicate"] and statistics):
        raise InputError("This selection is empty. It needs a rule, a replicate and a statistic.")
    if not results.om_weight.values.any():
        raise InputError("None of these OMs has any weight. Select a reference OM too.")
    if not np.array_equal(results.replicate, range(results.sizes["replicate"])):
        raise InputError("Errors hold only for the first replicates, in order: results.isel(replicate=slice(100)).")
    if not _has_every_year(results):
        raise InputError("The statistics were worked out over the run's own years, so a selection must keep them all.")
    if "procedure_raised" not in results.flag.values:
        raise InputError("A selection must keep the flag procedure_raised, which marks missing results.")


def _has_every_year(results: xr.Dataset) -> bool:
    """The projection runs from the end of the earliest OM's data to `years` past that of the latest."""
    years, past = results.year.values, results.history_year.values
    ends = [past[known][-1] for known in np.isfinite(results.history_catch.values) if known.any()]
    if len(ends) < results.sizes["om"] or (np.diff(years) != 1).any() or (np.diff(past) != 1).any():
        return False
    return set(range(min(ends) + 1, past[-1] + 1 + record(results, "settings")["years"])) <= set(years.tolist())
