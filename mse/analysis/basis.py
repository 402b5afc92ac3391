"""What each OM's B_MSY, F_MSY and MSY rest on, where that is a proxy or a yield of landings."""

from collections.abc import Iterable

import xarray as xr

from mse.engine.results.layout import basis_words, basis_words_by_om


def _by_om(results: xr.Dataset, oms: Iterable[int] | None) -> dict[str, str]:
    if "om_basis" not in results:
        return {}
    labels, bases = results.om.values.tolist(), results.om_basis.values.tolist()
    return {labels[i]: bases[i] for i in (range(len(labels)) if oms is None else oms)}


def named(title: str, results: xr.Dataset, oms: Iterable[int] | None = None) -> str:
    """A title such as "B / B_MSY", with the basis of the OMs at these positions, unless all have plain MSY."""
    return title + basis_words(_by_om(results, oms).values())


def basis_notes(results: xr.Dataset, oms: Iterable[int] | None = None) -> list[str]:
    """A sentence that gives the basis of each, unless all have plain MSY."""
    sentence = basis_words_by_om(_by_om(results, oms))
    return [sentence] if sentence else []
