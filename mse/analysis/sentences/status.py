"""Each stock's status in the last year of data, over the reference set."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mse.analysis.fit import past
from mse.analysis.levels import levels
from mse.analysis.parts import TOTAL, having, of_part, parts_of, without_any
from mse.analysis.plain import shown, terms_of
from mse.analysis.sentences.reading import Reading
from mse.statistics.statistic import Part
from mse.support.arrays import Array, Integers
from mse.support.phrases import Terms, Words, from_to, joined, with_units

_PERCENT, _PLAIN = Words("", "", percent=True), Words("", "")


def status(reading: Reading) -> Iterator[str]:
    results, reference = reading.results, reading.reference.oms
    members = {part: reference[having(results, part)[reference]] for part in parts_of(results, "stock")}
    members[TOTAL] = reference[without_any(results, "stock")[reference]]
    for part, oms in members.items():
        if len(oms) and np.isfinite(past(own := of_part(results, part), "biomass")[oms]).any(axis=1).all():
            yield _of_one(own, oms, part[1], len(reference), _limit_in_tonnes(results, part, oms))


def _limit_in_tonnes(results: xr.Dataset, part: Part, oms: Integers) -> float:
    """The first limit that the study sets on biomass itself, such as B_lim; NaN if there is none."""
    own = (
        each.across(oms) for each in levels(results, "biomass", part) if each.kind == "limit" and "%" not in each.title
    )
    return next((each.low for each in own if each and each.low == each.high and each.since is None), np.nan)


def _of_one(results: xr.Dataset, oms: Integers, stock: str, reference_oms: int, limit: float) -> str:
    biomass = past(results, "biomass")[oms]
    last = biomass.shape[1] - 1 - np.isfinite(biomass)[:, ::-1].argmax(axis=1)
    terms = terms_of(results.isel(om=oms))

    def now(trajectory: str, words: Words, limit: float = np.nan) -> str:
        return _range(past(results, trajectory)[oms, last], words, limit)

    relative = [f"{text} of {terms.unfished()}"] if (text := now("depletion", _PERCENT)) else []
    relative += [f"{text} times {terms.point('B_MSY')}"] if (text := now("b_over_bmsy", _PLAIN, 1)) else []
    fishing = f"{text} times {terms.point('F_MSY')}" if (text := now("f_over_fmsy", _PLAIN, 1)) else ""
    years = from_to(*(str(each) for each in results.history_year.values[[last.min(), last.max()]]))
    text = f"In {years}, the last year of data, {_models(results, len(oms), reference_oms)} "
    text += f"the {terms.biomass} of stock {stock}" if stock else terms.biomass
    text += f" at {with_units(now('biomass', _PLAIN, limit), terms.units('biomass'))}"
    text += f", which is {joined(relative)}" * bool(relative) + f", and fishing mortality at {fishing}" * bool(fishing)
    text += " (medians over the parameter draws)" * bool((results.om_draws.values[oms] > 1).any())
    if np.isfinite(limit):
        below = biomass[range(len(oms)), last] < limit
        side = "below" if below.all() else "on both sides of" if below.any() else "not below"
        text += f". That {terms.biomass} is {side} the study's limit of {terms.amount('biomass', limit)}"
    return f"{text}.{_proxies(terms) if 'proxy' in text else ''}"


def _range(values: Array, words: Words, limit: float) -> str:
    """Empty unless every OM has a value."""
    if not np.isfinite(values).all():
        return ""
    return from_to(*(shown(words, float(each), np.inf, limit) for each in (values.min(), values.max())))


def _models(results: xr.Dataset, count: int, reference: int) -> str:
    kind = "reference operating model" if reference < results.sizes["om"] else "operating model"
    if count < reference:
        return f"{count} of the {reference} {kind}s {'puts' if count == 1 else 'put'}"
    return f"the {kind} puts" if count == 1 else f"the {count:,} {kind}s put"


def _proxies(terms: Terms) -> str:
    return f" The proxy for MSY is {joined((each for each in terms.bases if not each.startswith('MSY')), ' or ')}."
