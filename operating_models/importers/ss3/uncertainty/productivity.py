"""Each draw's M and stock-recruit curve, from Stock Synthesis's parameters."""

import math
import re
from collections.abc import Mapping

import numpy as np

from mse.support.arrays import Array
from operating_models.importers.ss3.uncertainty.estimates import Estimate, Estimates
from operating_models.importers.uncertainty.errors import Productivity

Sample = Mapping[str, Array]  # (draw,) values by label

BASE_M = re.compile(r"natm_.*_(fem|mal)(_gp_\d+)?")  # without the suffix of a block, trend or deviation
WIDEST = 1.5  # sd on the scale of a log or a logit. Near a bound the Hessian's is far too wide.
# The range of each curve's second parameter
RANGES = {
    "beverton_holt": (0.2, 1.0),
    "flat_top": (0.2, 1.0),
    "shepherd": (0.2, 1.0),
    "ricker": (0.0, math.inf),
    "ricker_power": (0.2, math.inf),
    "hockey_stick": (0.0, 1.0),
    "floored_hockey_stick": (0.0, 1.0),
    "survivorship": (0.0, 1.0),
}


def curve_labels(report: Estimates) -> list[str]:
    """Of the curve's parameters after R0."""
    count = 1 if report.model.curves[0].shape is None else 2
    return [label for label in report.parameters if label.startswith("sr_")][1 : 1 + count]


def productivity_labels(report: Estimates) -> list[str]:
    """Of the estimated parameters that `productivity` reads."""
    return [label for label in report.estimated if BASE_M.fullmatch(label) or label in curve_labels(report)]


def drawn_parameter(report: Estimates, label: str, estimate: Estimate, normal: Array) -> Array:
    """Values with the estimate as their median and about its sd, which keep within the parameter's range."""
    value, sd, labels = estimate.value, estimate.sd, curve_labels(report)
    if label in labels:
        lowest, highest = RANGES[str(report.model.curves[0].curve)] if label == labels[0] else (0.0, math.inf)
        highest = min(highest, estimate.highest)
    elif BASE_M.fullmatch(label) and value > 2 * sd:  # or else it is an offset
        lowest, highest = 0.0, math.inf
    else:
        return value + sd * normal
    if not lowest < value < highest:
        return np.full(len(normal), value)
    # Normal on the logit scale, which becomes the log scale as the upper bound recedes
    above, share = value - lowest, (value - lowest) / (highest - lowest)
    odds = np.exp(min(sd / (above * (1 - share)), WIDEST) * normal)
    return lowest + above * odds / (1 - share + share * odds)


def productivity(report: Estimates, sample: Sample) -> Productivity:
    return Productivity(_mortality(report, sample), *_curve(report, sample))


def _mortality(report: Estimates, sample: Sample) -> Array | None:
    """(draw, class) ratios, if one parameter sets the level of each sex's M. All years and ages change alike."""
    model = report.model
    found = {label: match[1] for label in report.parameters if (match := BASE_M.fullmatch(label))}
    female, male = ([label for label in found if found[label] == sex] for sex in ("fem", "mal"))
    if len(female) != 1 or len(male) != model.sizes.sexes - 1 or not set(found) & set(sample):
        return None
    values = [report.parameters[label].value for label in (*female, *male)]
    if not values[0] > 0:
        return None
    drawn = np.broadcast_arrays(*(sample.get(label, v) for label, v in zip((*female, *male), values, strict=True)))
    ratios = [drawn[0] / values[0]]
    if male:
        # The report does not say whether the males' parameter is their M or a log offset. Their M shows which.
        by_sex = model.past.at_age[0].natural_mortality.reshape(-1, 2, model.sizes.ages).mean(axis=(0, 2))
        offset = math.log(by_sex[1] / by_sex[0])
        direct = values[1] > 0 and abs(math.log(values[1] / values[0]) - offset) < abs(values[1] - offset)
        ratios.append(drawn[1] / values[1] if direct else ratios[0] * np.exp(drawn[1] - values[1]))
    by_class = np.tile(np.repeat(np.column_stack(ratios), model.sizes.ages, axis=1), model.sizes.groups)
    return np.clip(by_class, 0.1, 10)


def _curve(report: Estimates, sample: Sample) -> tuple[Array | None, Array | None]:
    """Steepness, which is R / R0 at a fifth of B0 whatever the curve, and the third parameter."""
    curve, labels = report.model.curves[0], curve_labels(report)
    if not set(labels) & set(sample):
        return None, None
    point = [report.parameters[label].value for label in labels]
    drawn = np.broadcast_arrays(*(sample.get(label, value) for label, value in zip(labels, point, strict=True)))
    if curve.curve == "survivorship":  # ln(5 h) is in proportion to z_frac (1 - 0.2^beta)
        power = drawn[0] * (1 - 0.2 ** drawn[1]) / (point[0] * (1 - 0.2 ** point[1]))
        return 0.2 * (5 * curve.steepness) ** power, drawn[1]
    if not np.isclose(_steepness(str(curve.curve), *np.array(point)), curve.steepness, rtol=1e-3):
        return None, None
    return _steepness(str(curve.curve), *drawn), drawn[1] if len(drawn) > 1 else None


def _steepness(curve: str, second: Array, third: Array | float = 0.0) -> Array:
    if curve == "ricker":
        return 0.2 * np.exp(0.8 * second)
    if curve in ("hockey_stick", "floored_hockey_stick"):
        return third + (1 - third) * 0.2 / second
    if curve == "shepherd":
        return 0.2 + (second - 0.2) / 0.8 * (0.2 ** (1 - third) - 0.2)
    return second
