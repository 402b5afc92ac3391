"""Limits on change, caps and floors, around any rule."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mse import Advice, Observations, Procedure, Shortcut
from mse.engine.wording import words_of
from mse.support.arrays import Array, Mask
from mse.support.errors import InputError, require_number
from mse.support.phrases import Terms, by_name, figure, joined, percentage
from mse.vocabulary.allocation import Allocation
from mse.vocabulary.in_force import differ
from mse.vocabulary.observations import in_force
from mse.vocabulary.orders import amount, require_advice
from procedures.trigger import Condition, condition_words, holds, require_condition

TRAPPED = 20  # times the most that the limit allows: at 20% a year, such advice is 16 years away


@dataclass(frozen=True)
class Limited:
    """A rule's advice, kept within shares of the last advice, and then between `floor` and `cap`.

    If any fleet has a TAC the limits are on the total TAC, and TACs by fleet are scaled in proportion. Otherwise
    they are on each fleet's effort. A TAC is compared only with the same fleets' last TAC, and an effort with the
    same fleet's last effort. Limits on change lapse where there is none. Advice that is NaN, negative or infinite
    passes through, to be flagged.

    lapse_below: where this `Trigger` is met, the limits on change do not apply.
    restart: what the advice may always rise to, however small the last, and the most at which a closed fishery
        reopens. Without it a tiny advice stays tiny, while after a closure the limit on increase lapses.

    Where the OM has quotas, all this holds for each quota apart, unless the rule sets one total TAC. `floor`, `cap`
    and `restart` may then be dicts by quota. If any of several has a TAC they must be, for a number could mean each or
    the sum.
    """

    rule: Procedure
    _: KW_ONLY
    max_increase: float | None = None
    max_decrease: float | None = None
    floor: float | Mapping[str, float] = 0.0
    cap: float | Mapping[str, float] | None = None
    lapse_below: Condition | None = None
    restart: float | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        require_number("max_increase", self.max_increase or 0, 0)
        require_number("max_decrease", self.max_decrease or 0, 0, 1)
        for name in [None, *self._bounded]:
            floor, cap, restart = self._bounds(name)
            whose = "" if name is None else f" of {name!r}"
            require_number(f"floor{whose}", floor, 0)
            if cap is not None:
                require_number(f"cap{whose}", cap, floor)
            if restart is not None:
                require_number(f"restart{whose}", restart, 0, exclusive=True)
        if self.restart is not None and self.max_increase is None:
            raise InputError("restart eases the limit on increase, so it needs a max_increase.")
        require_condition("lapse_below", self.lapse_below)
        if not callable(self.rule):
            raise InputError(f"Limited needs a rule to wrap; got {self.rule!r}.")

    @property
    def shortcut(self) -> Shortcut | None:
        return getattr(self.rule, "shortcut", None)

    def __call__(self, seen: Observations) -> Advice:
        advice = require_advice(self.rule(seen))
        steps = dict(advice.steps)
        pieces = _by_quota(advice, seen)
        self._check_bounds(advice, pieces)
        lapsed = None
        if self.lapse_below is not None:
            lapsed = holds("lapse_below", self.lapse_below, seen)
            steps["Below the trigger, so no limits on change"] = lapsed.astype(float)
        limited: dict[str, Any] = {}
        for name, (piece, fleets) in pieces.items():
            label = f" ({name})" if name and len(pieces) > 1 else ""
            within = _Limits(self.max_increase, self.max_decrease, *self._bounds(name), lapsed, seen, steps)
            for control, value in within.advice(piece, fleets, label).items():
                limited[control] = {**limited.get(control, {}), **value} if isinstance(value, Mapping) else value
        return replace(advice, **limited, steps=steps)

    @property
    def _bounded(self) -> list[str]:
        return [name for bound in (self.floor, self.cap, self.restart) if isinstance(bound, Mapping) for name in bound]

    def _bounds(self, name: str | None) -> tuple[float, float | None, float | None]:
        floor, cap, restart = (
            bound.get(name or "") if isinstance(bound, Mapping) else bound
            for bound in (self.floor, self.cap, self.restart)
        )
        return 0.0 if floor is None else floor, cap, restart

    def _check_bounds(self, advice: Advice, pieces: Collection[str | None]) -> None:
        for name in self._bounded:
            if name not in pieces:
                kind = "restart" if isinstance(self.restart, Mapping) and name in self.restart else "floor or cap"
                quotas = ", ".join(filter(None, pieces)) or "none, as it has one total or the OM has no quotas"
                raise InputError(f"Limited has a {kind} for {name!r}. The quotas in its rule's advice are {quotas}.")
        if len(pieces) == 1 or advice.tac is None:
            return
        floor, cap, restart = self._bounds(None)
        for kind, number in {"floor": floor or None, "cap": cap, "restart": restart}.items():
            if number is not None:
                raise InputError(
                    f"Limited's {kind} of {number:g} could be for each quota or for all together. "
                    f"Give it by quota, as in {kind}={{{next(filter(None, pieces))!r}: {number:g}}}."
                )

    def _words(self, terms: Terms) -> tuple[str, str]:
        inner = words_of(self.rule, terms)
        change = change_words(self.max_increase, self.max_decrease)
        if change and self.restart is not None:
            change += f" (but may always rise to {by_name(self.restart, figure)})"
        if change and self.lapse_below is not None:
            change += f" unless {condition_words(self.lapse_below, terms)}"
        bounds = [f"a floor of {by_name(self.floor, figure)}"] if self.floor else []
        bounds += [f"a cap of {by_name(self.cap, figure)}"] if self.cap not in (None, {}) else []
        limits = [change] * bool(change) + [f"has {joined(bounds)}"] * bool(bounds)
        if not limits:
            return inner.title, inner.description
        text = f"{inner.description.removesuffix('.')}; the advice then {', and '.join(limits)}."
        return f"{inner.title.removesuffix(', with limits')}, with limits", text


def _by_quota(advice: Advice, seen: Observations) -> dict[str | None, tuple[Advice, Collection[str]]]:
    """The pieces that are limited apart, each with its fleets: by quota, and under None a total TAC for several."""
    allocation = in_force(seen).allocation
    if not allocation.quotas:
        return {None: (advice, seen.fleets)}
    if len(holders := set(allocation.holder.values())) == 1:
        return {holders.pop(): (advice, seen.fleets)}
    advice = _with_efforts_named(advice, allocation)
    amounts: dict[str | None, dict[str, Any]] = {}
    fleets: dict[str | None, list[str]] = {}
    for control, name, rows, *_ in allocation.split(advice).parts:
        given, members = getattr(advice, control), [seen.fleets[row] for row in rows]
        owners = {allocation.holder[fleet] for fleet in members}
        owner = owners.pop() if len(owners) == 1 else None
        piece = amounts.setdefault(owner, {})
        piece[control] = given if name is None else {**piece.get(control, {}), name: given[name]}
        fleets[owner] = members if owner is None else list(allocation.members([owner]))
    return {owner: (Advice(**piece), fleets[owner]) for owner, piece in amounts.items()}


def _with_efforts_named(advice: Advice, allocation: Allocation) -> Advice:
    """A total effort is each quota's effort, and each is limited against its own last."""
    if isinstance(advice.effort, Mapping | None):
        return advice
    shared = {allocation.holder.get(name) for name in advice.tac} if isinstance(advice.tac, Mapping) else set()
    fleets = [allocation.fleets[row] for row in allocation.split(advice).parts[-1].rows]
    names = [fleet if allocation.holder[fleet] in shared else allocation.holder[fleet] for fleet in fleets]
    return replace(advice, effort=dict.fromkeys(names, advice.effort))


class _Limits(NamedTuple):
    """The limits of one quota, or of a whole fishery, in one year. The working is added to `steps`."""

    max_increase: float | None
    max_decrease: float | None
    floor: float
    cap: float | None
    restart: float | None
    lapsed: Mask | None
    seen: Observations
    steps: dict[str, Any]

    def advice(self, advice: Advice, fleets: Collection[str], label: str) -> dict[str, Any]:
        """The limited amounts, by control."""
        if advice.tac is None:
            return {"effort": self._effort(advice.effort, fleets, label)}
        tac = self._tac(advice.tac, advice.effort, fleets, label)
        return {"tac": tac} if advice.effort is None else {"tac": tac, "effort": advice.effort}

    def _tac(self, given: Any, effort: Any, fleets: Collection[str], label: str) -> Array | dict[str, Array]:
        seen = self.seen
        if not isinstance(given, Mapping):
            under_effort = effort if isinstance(effort, Mapping) else ()
            last = seen.last_tac_of(*(fleet for fleet in fleets if fleet not in under_effort))
            return self._limit(_usable("tac", given, seen), last, label)
        parts = {name: _usable("tac", value, seen) for name, value in given.items()}
        total = sum(parts.values(), np.zeros(seen.replicates))
        limited = self._limit(total, seen.last_tac_of(*(fleets if effort is None else parts)), label)
        return {name: limited * share for name, share in _shares(parts, total, seen).items()}

    def _effort(self, given: Any, fleets: Collection[str], label: str) -> Array | dict[str, Array]:
        seen = self.seen
        if isinstance(given, Mapping):
            limited: dict[str, Array] = {}
            for name, effort in given.items():
                own = self._effort(effort, seen.quotas.get(name, [name]), f" ({name})")
                limited |= own if isinstance(own, dict) else {name: own}
            return limited
        last = np.array([seen.last_effort_of(fleet) for fleet in fleets])
        own = in_force(seen).of_advised(last)
        if not differ(own).any():
            return self._limit(_usable("effort", given, seen), np.fmax.reduce(last), label)
        seen.reading.in_parts = True
        under_effort = [fleet for fleet, effort in zip(fleets, own, strict=True) if not np.isnan(effort).all()]
        return self._effort(dict.fromkeys(under_effort, given), (), "")

    def _limit(self, wanted: Array, last: Array, label: str) -> Array:
        """`wanted` within all the limits. `last` is NaN where there is none."""
        if self.lapsed is not None:
            last = np.where(self.lapsed, np.nan, last)
        steady = within_change(wanted, last, self.max_increase, self.max_decrease, self.restart)
        limited = steady.clip(self.floor, self.cap)
        if self.max_increase and self.restart is None:
            self.seen.reading.warnings += _traps(wanted.clip(self.floor, self.cap), limited, last)
        working = {"Before limits": wanted, "Within the limits on change": steady, "Within floor and cap": limited}
        self.steps.update({name + label: value for name, value in working.items()})
        return limited


def within_change(
    wanted: Array, last: Array, max_increase: float | None, max_decrease: float | None, restart: float | None = None
) -> Array:
    """`wanted` within shares of `last`. There is no limit where that is NaN, or without a `restart` where it is 0."""
    low = 0.0 if max_decrease is None else np.where(last > 0, last * (1 - max_decrease), 0.0)
    if max_increase is None:
        return np.maximum(wanted, low)
    high = last * (1 + max_increase)
    if restart is not None:
        high = np.maximum(high, restart)
    return np.clip(wanted, low, np.where(high > 0, high, np.inf))


def change_words(max_increase: float | None, max_decrease: float | None) -> str:
    """What `within_change` does, as in "rises by at most 20% at a time". Empty if nothing."""
    limits = (
        {"changes": max_increase} if max_increase == max_decrease else {"rises": max_increase, "falls": max_decrease}
    )
    moves = [f"{verb} by at most {percentage(share)}" for verb, share in limits.items() if share is not None]
    return f"{joined(moves)} at a time" if moves else ""


def _traps(wanted: Array, limited: Array, last: Array) -> list[str]:
    """Warnings of what a limit on increase does to the smallest advice."""
    found = []
    if np.any(wanted > TRAPPED * limited):
        found.append(
            f"The limit on increase held its advice under 1/{TRAPPED} of what the rule asked, as the last was so "
            "small. Give Limited a restart=, the amount that advice may always rise to."
        )
    if np.any((last == 0) & (wanted > 0)):
        found.append(
            "It reopened a closed fishery with no limit on the increase. To limit that too, give Limited a restart=."
        )
    return found


def _usable(control: str, value: Any, seen: Observations) -> Array:
    values = amount(control, value, seen.replicates)
    return np.where((values >= 0) & (values < np.inf), values, np.nan)


def _shares(parts: Mapping[str, Array], total: Array, seen: Observations) -> Mapping[str, Array | float]:
    """Each fleet's share of the advice. Where the rule gave none at all, its share of the last five years' catch."""
    if len(parts) == 1:
        return dict.fromkeys(parts, 1.0)
    if (nothing := total == 0).any():
        parts = {
            fleet: np.where(nothing, sum(seen.catch(fleet, last=5).T) + 1e-100, value) for fleet, value in parts.items()
        }
        total = np.where(nothing, sum(parts.values()), total)
    return {fleet: value / total for fleet, value in parts.items()}
