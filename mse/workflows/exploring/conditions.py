"""The robustness settings: their controls, and the study under them."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple

from mse.engine.fitted import FittedStudy
from mse.engine.study import MAX_YEARS, Study
from mse.support.display import listed
from mse.support.errors import require_whole
from mse.vocabulary.futures import Change, Futures
from mse.vocabulary.stress import Stressed, changes
from mse.workflows.exploring.controls import Control


class _Setting(NamedTuple):
    title: str
    span: tuple[float, float]
    help: str
    percent: bool = True


# Keywords of `Stressed` that take one number.
_NUMBERS = {
    "Fishing": {
        "overage": _Setting("Fishing over the limit", (-0.5, 0.5), "Fleets take, and report, this much more."),
        "under_reporting": _Setting("Unreported catch", (0, 0.5), "This share of the true catch is not reported."),
        "implementation_cv": _Setting("Chance misses of the limit", (0, 0.5), "Their typical size, up or down."),
        "effort_creep": _Setting("Yearly gain in fishing power", (0, 0.1), "It matters where a rule limits effort."),
        "discard_survival": _Setting("Discards that survive", (0, 1), "Unset, it is as each model has it."),
    },
    "Data": {
        "catchability_creep": _Setting("Yearly drift in the indices", (-0.05, 0.05), "At the same stock size."),
        "missed_surveys": _Setting("Surveys missed", (0, 1), "The chance of a gap in an index, each year."),
        "hyperstability": _Setting("Response of the indices", (0.1, 1.5), "Under 1, they hide a decline.", False),
        "index_autocorrelation": _Setting(
            "Persistence of index errors", (0, 0.9), "From one year to the next. At 0, each model's own.", False
        ),
    },
    "Stock": {
        "depensation": _Setting("Poor breeding when scarce", (0, 0.5), "Below this share of the unfished stock."),
    },
}
# Multiples of each OM's own, from the year "start".
_MULTIPLES = {
    "regime_shift": _Setting("Recruitment", (0.2, 1.5), "Young fish joining the stock, against each model's own."),
    "natural_mortality": _Setting("Natural deaths", (0.5, 2), "Against each model's own."),
    "growth": _Setting("Weight of the fish", (0.5, 1.5), "At each age, against each model's own."),
}
FAILED_RECRUITMENT = 0.1  # of the usual, in a year of failure
_OF_THE_STUDY = ("interval", "lag")


def condition_controls(fitted: FittedStudy) -> dict[str, Control]:
    """Those that every OM can take."""
    futures = {each.name for each in fields(Futures)}
    refused = {name for name in futures for each in fitted.models.values() if name not in _takes(each.model)}
    if any(stock.discards is None for stock in fitted.stocks.values()):
        refused.add("discard_survival")
    return {each.key: each for each in _controls(fitted) if each.key not in refused}


def _takes(model: Any) -> tuple[str, ...]:
    return getattr(model, "takes", ())


def _controls(fitted: FittedStudy) -> Iterator[Control]:
    study = fitted.study
    reference = [entry for label, entry in fitted.models.items() if label not in study.robustness]

    def number(key: str, setting: _Setting, value: float | None, group: str) -> Control:
        more = {"span": setting.span, "percent": setting.percent, "help": setting.help, "optional": value is None}
        return Control(key, setting.title, "number", value, group=group, **more)  # type: ignore[arg-type]

    for group, settings in _NUMBERS.items():
        for key, setting in settings.items():
            own = {getattr(entry, key) for entry in reference}
            yield number(key, setting, own.pop() if len(own) == 1 else None, group)
    for key, setting in _MULTIPLES.items():
        yield number(key, setting, None if any(getattr(entry, key) for entry in reference) else 1.0, "Stock")
    failure = f"Years in a row with {FAILED_RECRUITMENT:.0%} of the usual recruitment."
    yield Control("failures", "Years of failed recruitment", "whole", 0, span=(0, 10), group="Stock", help=failure)
    first = max(study.years_after(stock.data)[0] for stock in fitted.stocks.values())
    span = first, min(study.years_after(stock.data)[-1] for stock in fitted.stocks.values())
    yield Control("start", "First year of these changes", "whole", first, span=span, group="Stock")
    yield Control("interval", "Years between advice", "whole", study.interval, span=(1, 6), group="Management")
    lag = "Advice for a year uses data up to this many years before."
    yield Control("lag", "Age of the newest data", "whole", study.lag, span=(1, 4), group="Management", help=lag)


class Conditions(NamedTuple):
    """Keywords of `Stressed` for every OM, and keywords of `Study`."""

    stress: dict[str, Any]
    study: dict[str, Any]

    @classmethod
    def of(cls, controls: Mapping[str, Control], sent: Mapping[str, Any]) -> "Conditions":
        values = {key: controls[key].read(value) for key, value in sent.items()}
        start, failures = values.pop("start", controls["start"].value), values.pop("failures", 0)
        of_study = {key: values.pop(key) for key in _OF_THE_STUDY if key in values}
        for key in (key for key in _MULTIPLES if key in values):
            values[key] = {start: values[key]} if key == "regime_shift" else Change(start, times=values[key])
        if failures:
            require_whole(controls["failures"].title, failures, 0, MAX_YEARS)
            last = min(start + failures - 1, max(start, int(controls["start"].span[1])))  # type: ignore[index]
            values["recruitment_failure"] = dict.fromkeys(range(start, last + 1), FAILED_RECRUITMENT)
        return cls(values, of_study)

    def applied_to(self, study: Study) -> Study:
        """As the lines that are saved do it."""
        models = {
            label: replace(om, **self.stress) if isinstance(om, Stressed) else Stressed(om, **self.stress)
            for label, om in study.operating_models.items()
        }
        return replace(study, operating_models=models, **self.study)

    def overridden(self, fitted: FittedStudy) -> Iterator[str]:
        """Warnings of the OMs whose own stress these replace."""
        for key in self.stress:
            if own := [label for label, entry in fitted.models.items() if key in changes(entry)]:
                yield f"The setting of {key} replaces the one that the study gives to {listed(own)}."
