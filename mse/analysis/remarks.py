"""A run's warnings and notes, by whether every reader must see them."""

from typing import NamedTuple

import xarray as xr

from mse.analysis.summary import caveats, study_notes
from mse.engine.results.store import record

ON_CAP = "are those of that cap"  # in what a fit says of reference points that rest on the cap on F


class Remarks(NamedTuple):
    """`warnings` and `caveats` must be seen. `routine` are the OMs' notes of what was read and assumed."""

    warnings: list[str]
    caveats: list[str]
    routine: list[str]


def remarks(results: xr.Dataset) -> Remarks:
    warnings, notes = caveats(results)
    own = study_notes(results)
    of_models = notes[len(own) :]
    if len(oms := list(record(results, "fits"))) == 1:  # whose label then says nothing
        warnings, of_models = ([text.removeprefix(f"{oms[0]}: ") for text in each] for each in (warnings, of_models))
    on_cap = [text for text in of_models if ON_CAP in text]
    return Remarks(warnings, [*own, *on_cap], [text for text in of_models if text not in on_cap])
