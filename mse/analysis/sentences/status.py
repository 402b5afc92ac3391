"""Each stock's status in the last year of data, over the reference set."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mse.analysis.fit import past
from mse.analysis.levels import levels
from mse.analysis.parts import members_by_part, of_part
from mse.analysis.plain import shown, terms_of
from mse.analysis.sentences.reading import Reading
from mse.statistics.statistic import Part
from mse.support.arrays import Array, Integers
from mse.support.phrases import Terms, Words, from_to, joined, with_units

_PERCENT, _PLAIN = Words("", "", percent=True), Words("", "")


def status(reading: Reading) -> Iterator[str]:
    results, reference, said = reading.results, reading.reference.oms, ""
    for part, oms in members_by_part(results, "stock", reference).items():
        known = np.isfinite(past(own := of_part(results, part), "biomass")[oms])
        if known.any(axis=1).all():
            last = known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
            years = from_to(*map(str, results.history_year.values[[last.min(), last.max()]]))
            start = f"In {years}, the last year of data, {_models(results, len(oms), len(reference))}"
            again = "It puts" if len(oms) == 1 else "They put"
            rest = _of_one(own, oms, last, part[1], _limit_in_tonnes(results, part, oms))
            yield f"{again if start == said and len(oms) == len(reference) else start} {rest}"
            said = start


def _limit_in_tonnes(results: xr.Dataset, part: Part, oms: Integers) -> float:
    """The first limit that the study sets on biomass itself, such as B_lim; NaN if there is none."""
    own = (
        each.across(oms) for each in levels(results, "biomass", part) if each.kind == "limit" and "%" not in each.title
    )
    return next((each.low for each in own if each and each.low == each.high and each.since is None), np.nan)


def _of_one(results: xr.Dataset, oms: Integers, last: Integers, stock: str, limit: float) -> str:
    """`last` are the positions of those OMs' last years, and `limit` is one on biomass."""
    terms = terms_of(results.isel(om=oms))

    def now(trajectory: str, words: Words, limit: float = np.nan) -> str:
        return _range(past(results, trajectory)[oms, last], words, limit)

    relative = [f"{text} of {terms.unfished()}"] if (text := now("depletion", _PERCENT)) else []
    relative += [f"{text} times {terms.point('B_MSY')}"] if (text := now("b_over_bmsy", _PLAIN, 1)) else []
    fishing = f"{text} times {terms.point('F_MSY')}" if (text := now("f_over_fmsy", _PLAIN, 1)) else ""
    text = f"the {terms.biomass} of stock {stock}" if stock else terms.biomass
    text += f" at {with_units(now('biomass', _PLAIN, limit), terms.units('biomass'))}"
    text += f", which is {joined(relative)}" * bool(relative) + f", and fishing mortality at {fishing}" * bool(fishing)
    text += " (medians over the parameter draws)" * bool((results.om_draws.values[oms] > 1).any())
    if np.isfinite(limit):
        below = past(results, "biomass")[oms, last] < limit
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
