"""The rules of a starter study: on the sources' reference points if they give them, or else on the OMs' own."""

import numpy as np

from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.structure import by_draw
from operating_models.importers.history import RECENT_YEARS
from operating_models.importers.starter.assessment import InLoop
from operating_models.importers.starter.choices import Grid, Lines, literal


def starter_rules(grid: Grid, assessment: InLoop | None) -> Lines:
    lines = Lines()
    f_msy, b_trigger = grid.agreed("ices_f_msy"), grid.agreed("ices_b_trigger")
    if f_msy and b_trigger:
        lines.constants += [f"F_MSY = {literal(f_msy)}", f"B_TRIGGER = {literal(b_trigger)}"]
        clause = ", b_lim=B_LIM" if (b_lim := grid.agreed("ices_b_lim")) else ""
        lines.constants += [f"B_LIM = {literal(b_lim)}"] if b_lim else []
        rules = {
            "ices_advice_rule": f"IcesAdviceRule(F_MSY, B_TRIGGER, ERROR{clause})",
            "ices_rule_at_75_percent": f"IcesAdviceRule(0.75 * F_MSY, B_TRIGGER, ERROR{clause})",
        }
        harvest = [f"procedures.IcesAdviceRule(F_MSY, B_TRIGGER{clause}),"]
    else:
        rules = _on_own_points(grid)
        own = [model.stock.reference.medians() for model in grid.models]
        harvest = ["procedures.HockeyStick(limit=0.1, trigger=0.4),"]
        harvest += [f"{name}={literal(float(np.median([each[name] for each in own])), 4)}," for name in ("B0", "F_MSY")]
        lines.notes += _beyond_experience(grid, [next(iter(rules)), *["full_assessment"] * bool(assessment)])
    if assessment:
        arguments = "".join(f"    {line}\n" for line in (*harvest, *assessment.arguments()))
        rules = {"full_assessment": f"FullAssessment(\n{arguments})", **rules}
    if grid.steps_per_year == 1 and (series := _steadiest_index(grid)):
        rules["two_over_three"] = f"TwoOverThree({series!r})"
    recent = [model.stock.counted.catch[-RECENT_YEARS * grid.steps_per_year :].sum(axis=1) for model in grid.models]
    catches = np.array([each.mean() for each in recent])
    if catches.max() > 2 * catches.min():
        lines.notes.append(
            f"The OMs' recent catches run from {catches.min():,.0f} to {catches.max():,.0f} t. If they are not of one "
            "stock, summaries over them mean little, and recent_catch suits none."
        )
    rules["recent_catch"] = f"ConstantCatch(tac={literal(float(np.median(catches)), 4)})"
    rules["no_fishing"] = "NoFishing()"
    lines.entries = [f'"{label}": procedures.{rule}' for label, rule in rules.items()]
    return lines


def _on_own_points(grid: Grid) -> dict[str, str]:
    """Their labels name any proxy for F_MSY."""
    names = {_name_of_f(model) for model in grid.models}
    f = names.pop() if len(names) == 1 else "f_proxy"
    suffix = "" if f == "fmsy" else f"_at_{f}"
    return {
        f"forty_ten{suffix}": "HockeyStick(limit=0.1, trigger=0.4, shortcut=ERROR)",
        f"perfect_{f}": "PerfectFmsy()",
    }


def _beyond_experience(grid: Grid, labels: list[str]) -> list[str]:
    """A note, where the 40-10 rule would have cut fishing in every year that the assessments cover."""
    highest = max(float(np.max(model.stock.past["depletion"])) for model in grid.models)
    if not highest < 0.4:
        return []
    return [
        f"The stock's highest estimate is {highest:.0%} of its unfished level. Under {' and '.join(labels)}, fishing "
        "is cut below 40% and closed below 10%. Set those levels to suit this stock."
    ]


def _name_of_f(model: AgeStructured) -> str:
    if (proxy := model.proxy) is None:
        return "fmsy"
    if proxy.target is None:
        return proxy.kind
    return f"f_{'spr' if proxy.kind == 'spr' else 'b'}{100 * proxy.target:.3g}"


def _steadiest_index(grid: Grid) -> str | None:
    """The least noisy of those that are usable in every OM."""
    first, *others = (_usable_indices(model) for model in grid.models)
    return min((name for name in first if all(name in each for each in others)), key=first.__getitem__, default=None)


def _usable_indices(model: AgeStructured) -> dict[str, float]:
    """The sd of each index of several ages that has a value in the last year, and at least four in the last five."""
    sizes, seen = model.sizes, ~np.isnan(model.data.index[-5:])
    if not sizes.series:
        return {}
    weight = by_draw(model.at_age.index_weight, sizes.series, sizes.classes // sizes.ages, sizes.ages)
    several_ages = np.count_nonzero(weight.any(axis=(0, 2)), axis=1) > 1
    sd = by_draw(model.index_sd, sizes.series).mean(axis=0)
    return {model.data.series[i]: sd[i] for i in np.flatnonzero(seen[-1] & (seen.sum(axis=0) >= 4) & several_ages)}
