"""Which rules a picture shows when there are too many to read. drawing.js chooses in the same way."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

MOST_RULES = 40  # in one picture
FEWER_RULES = 20  # shown in place of more than that
NAMED_POINTS = 8  # among more than that
HOW_TO_CHOOSE = "To choose, give mse.plots the selection results.sel(procedure=[...])."


def spread_out(positions: Sequence[int], count: int) -> list[int]:
    """`count` of the positions, at even steps from the first to the last; all, if there are no more."""
    steps = np.linspace(0, len(positions) - 1, min(count, len(positions)))
    return [positions[int(step + 0.5)] for step in steps]


def readable(results: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """The results that a picture has room for, and what its caption must say of the rest."""
    total = results.sizes["procedure"]
    if total <= MOST_RULES:
        return results, []
    note = f"Only {FEWER_RULES} of the {total:,} rules are shown, at even steps through their list. {HOW_TO_CHOOSE}"
    shown = results.isel(procedure=spread_out(range(total), FEWER_RULES))
    # Colours repeat through a long list, and even steps could meet the same one each time.
    return shown.assign_attrs(order_of_looks=shown.procedure.values.tolist()), [note]
