"""Where and when the fleets fish, and their quotas, from labelled arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError, require_known
from mse.vocabulary.data import FisheryData
from mse.vocabulary.stock import Counted, recent_shares
from operating_models.age_structured.equilibrium import SteadyFishing
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.structure import of_draws
from operating_models.age_structured.year_arrays import YearArrays
from operating_models.effort import last_fished
from operating_models.labelled.arrays import Arrays

Quotas = Mapping[str, Mapping[str, float] | Iterable[str]]


def on_grounds(arrays: Arrays, name: str) -> Array:
    """A variable that ends in (fleet, season, area), as `Arrays.whole` gives it, within each fleet's areas."""
    values, allowed = arrays.whole(name), arrays.members("fleet_area")[:, None]
    if arrays.has(name, "area") and (arrays.has(name, "fleet") or len(allowed) == 1):
        for position in np.argwhere((values > 0) & ~allowed)[:1]:
            raise InputError(
                f"{name} has fishing{arrays.place(name, position)}, which is outside that fleet's fleet_area."
            )
    return values * allowed


def _first_with_any(candidates: list[Array], axes: tuple[int, ...]) -> Array:
    """Shares that sum to 1 over `axes`, each from the first of the candidates that has any there."""
    chosen = candidates[0]
    for fallback in candidates[1:]:
        chosen = np.where(chosen.any(axis=axes, keepdims=True), chosen, fallback)
    return np.ascontiguousarray(chosen / np.maximum(chosen.sum(axis=axes, keepdims=True), 1e-300))


def _even(arrays: Arrays) -> Array:
    return arrays.members("fleet_area")[:, None] * np.array(arrays.fractions("season_length"))[:, None]


def tac_shares(arrays: Arrays, durations: Array, catch: Array | None = None) -> Array:
    """(fleet, season, area). `catch` (year, fleet, season, area) is the history's, once that is known."""
    candidates = []
    if "tac_share" in arrays:
        arrays.require_sums("tac_share", ("season", "area"), or_zero=True)
        candidates.append(on_grounds(arrays, "tac_share") * (1 if arrays.has("tac_share", "season") else _even(arrays)))
    if catch is not None:
        candidates.append(catch[last_fished(catch.sum(axis=(2, 3))), range(catch.shape[1])])
    if "fishing_pattern" in arrays:
        candidates.append(on_grounds(arrays, "fishing_pattern").mean(axis=0) * durations[:, None])
    return _first_with_any([*candidates, _even(arrays)], (1, 2))


def given_catch(arrays: Arrays, shares: Array) -> Array:
    """(year, fleet, season, area), spread by `shares` along the dimensions that it leaves out."""
    missing = tuple(axis for axis, name in ((1, "season"), (2, "area")) if not arrays.has("catch", name))
    return on_grounds(arrays, "catch") * _first_with_any([shares, _even(arrays)], missing)


def basis_of_shares(model: AgeStructured, tac_on: Counted) -> FisheryData:
    """The data whose last catches set the fleets' default shares. If nobody has fished yet, those are MSY's."""
    discards = model.discards if tac_on == "landings" and model.discards is not None else 0.0
    if model.data.catch.any():
        return replace(model.data, catch=np.maximum(model.data.catch - discards, 0))
    state, year = (
        SteadyFishing(model).equilibrium(model.optimum.level, np.arange(model.draws)),
        YearArrays.of(model, model.at_age),
    )
    weight = of_draws(year.landed_weight if tac_on == "landings" else year.selected_weight, np.arange(model.draws))
    catch = np.einsum("dfsa,dsfc,dsac->f", state.f * model.durations[:, None], weight, state.exposed)
    return replace(model.data, catch=np.tile(catch, (len(model.data.years), 1)))


def quota_shares(quotas: Quotas, data: FisheryData) -> dict[str, dict[str, float]]:
    """Each quota's shares, which for a list of fleets are those of their last catch."""
    if not isinstance(quotas, Mapping):
        raise InputError(f"quotas must be {{name: {{fleet: share}}}} or {{name: [fleets]}}; got {quotas!r}.")
    shares = {}
    for name, members in quotas.items():
        if not isinstance(members, Iterable) or not members:
            raise InputError(f"Quota {name!r} needs fleets, as a list or as {{fleet: share}}; got {members!r}.")
        fleets = [members] if isinstance(members, str) else [str(fleet) for fleet in members]
        require_known(f"fleet in quota {name!r}:", fleets, data.fleets)
        if isinstance(members, Mapping):
            shares[str(name)] = dict(zip(fleets, members.values(), strict=True))
        else:
            shares[str(name)] = recent_shares(data.select(fleets=fleets))
    return shares
