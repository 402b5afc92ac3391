"""A finished import: the OM with its uncertainty, its check and its remarks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mse.fitting.stock_recruit import curve_in_words
from mse.support.arrays import Array, Integers
from mse.vocabulary.stock import Fit
from operating_models.age_structured.equilibrium import SteadyFishing
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.age_structured.reference import with_remarks
from operating_models.details.comparison import Comparison
from operating_models.details.fit import FitDetails
from operating_models.details.imported import ImportDetails
from operating_models.details.parts import StockRecruitFit
from operating_models.importers.history import History, Remarks, Survey, parents
from operating_models.importers.index_errors import with_index_errors
from operating_models.importers.starter.assessment import InLoop
from operating_models.importers.starter.script import study_script
from operating_models.importers.uncertainty.spread import Uncertainty
from operating_models.importers.writing import write_import


@dataclass(frozen=True, eq=False)
class Imported:
    """What an importer returns. `model.fit` holds its notes, warnings and tables.

    assessment: what its study can refit in the loop, if anything.
    """

    model: AgeStructured
    assessment: InLoop | None = None

    @property
    def comparisons(self) -> tuple[Comparison, ...]:
        return self.model.details.history + self.model.details.points

    def write(self, folder: str | Path, *, overwrite: bool = False, figures: bool = True) -> None:
        """Write model.nc, study.py, the check's tables and notes.txt, the data for advice, and the figures."""
        script = study_script({"assessment": self.model}, [self.assessment], in_folders=False)
        write_import({Path(folder): self.model}, Path(folder), script, overwrite, figures)

    @staticmethod
    def write_grid(
        imports: Mapping[str, "Imported"], folder: str | Path, *, overwrite: bool = False, figures: bool = True
    ) -> None:
        """Write one study.py, and each import's files in a folder named by its label."""
        assessments = [each.assessment for each in imports.values()]
        script = study_script({label: each.model for label, each in imports.items()}, assessments, in_folders=True)
        models = {Path(folder) / label: each.model for label, each in imports.items()}
        write_import(models, Path(folder), script, overwrite, figures)


@dataclass(frozen=True, eq=False, kw_only=True)
class Check:
    """As the fields of `ImportDetails`."""

    biomass: Mapping[str, Array]
    catch: Mapping[str, Array]
    history: Sequence[Comparison]
    points: Sequence[Comparison]


def finish(
    model: AgeStructured,
    history: History,
    surveys: Sequence[Survey],
    check: Check,
    fit: Fit,
    remarks: Remarks,
    uncertainty: Uncertainty | None = None,
) -> Imported:
    """Give the point OM its uncertainty, the check, and the remarks, with those that hold for any source."""
    uncertainty, curve = uncertainty or Uncertainty(), model.curves[0]
    steps = float(fit.diagnostics.get("steps_per_year", 1))
    assessment, doubts = _assessment(model, history, surveys, uncertainty), _doubts(model)
    model = uncertainty.applied(with_index_errors(model, assessment.predicted_index, remarks, steps))
    points = (*check.points, *uncertainty.checked(model, remarks))
    comparisons = (*check.history, *points)
    failures = [
        f"The OM does not reproduce its source. {each.quantity}: {each.imported:,.6g} against "
        f"{each.source:,.6g}, a difference of {each.difference:+.1%}, past the limit of {each.limit:.0%}."
        for each in comparisons
        if each.failed
    ]
    series = {f"biomass: {way}": each for way, each in check.biomass.items()}
    series |= {f"catch: {way}": each for way, each in check.catch.items()}
    columns = ("quantity", "source", "imported", "difference", "limit")
    table = {name: [getattr(each, name) for each in comparisons] for name in columns}
    fit = replace(
        fit,
        estimates={
            "R0": float(curve.R0),
            "steepness": float(curve.steepness),
            "recruitment_sd": float(curve.sd),
            "recruitment_autocorrelation": float(curve.autocorrelation),
            **fit.estimates,
        },
        tables={
            "import_check": {k: np.array(v, dtype=str if k == "quantity" else float) for k, v in table.items()},
            "import_replay": {"year": history.years, **series},
            **fit.tables,
        },
        diagnostics={**fit.diagnostics, "uncertainty": uncertainty.method},
        warnings=(*failures, *remarks.warnings, *doubts),
        notes=tuple(remarks.notes),
    )
    details = ImportDetails(assessment, check.biomass, check.catch, tuple(check.history), points)
    finished = replace(model, fit=with_remarks(replace(model, fit=fit), model.optima), details=details)
    vars(finished)["optima"] = model.optima  # the cached search over all draws, on which neither field bears
    return Imported(finished)


def _doubts(model: AgeStructured) -> list[str]:
    """Warnings about a yield curve that ends in a cliff, and about a curve that recent recruits do not follow."""
    doubts, steady = [], SteadyFishing(model)
    beyond = np.minimum(1.02 * model.optimum.level, steady.highest_level)
    if steady.equilibrium(beyond, np.zeros(1, np.int64)).biomass[0] == 0:
        doubts.append("The OM's F_MSY lies at the edge of collapse on this stock-recruit curve. It is no safe target.")
    if not 3 / 4 < (ratio := model.past.deviations[-10:].mean()) < 4 / 3:
        doubts.append(
            f"Recruitment since {model.data.years[-10:][0]} has averaged {ratio:.2f} times that of the "
            "stock-recruit curve, to which projections return. They are too "
            f"{'hopeful' if ratio < 1 else 'gloomy'} if that lasts."
        )
    return doubts


def _assessment(
    model: AgeStructured, history: History, surveys: Sequence[Survey], uncertainty: Uncertainty
) -> FitDetails:
    curve, lag = model.curves[0], model.curves[0].lag
    unit, name = model.stock.labels["biomass"]
    series = {f"{name.capitalize()} ({unit})": history.biomass, "Recruits (thousands)": history.recruits}
    spawners = np.linspace(0, 1.1 * history.biomass.max(), 200)
    pairs = StockRecruitFit(
        history.years[lag:],
        parents(history.biomass, lag, np.nan)[lag:],
        history.recruits[lag:],
        np.log(model.past.deviations.ravel()[lag:]),
        _curves(curve, history.years, spawners),
        float(curve.R0 / curve.B0),
    )
    predicted = np.reshape([each.predicted(history) for each in surveys], model.data.index.T.shape).T
    bands = {
        label: np.array([values, *(values * ends)])
        for (label, values), ends in zip(series.items(), uncertainty.intervals(), strict=True)
    }
    return FitDetails(model.data, bands, predicted, model.index_sd, pairs)


def _curves(curve: StockRecruit, years: Integers, spawners: Array) -> dict[str, Array]:
    """The projected curve, and under regimes that of the past year whose R0 is furthest from it."""
    name, last = curve_in_words(curve.curve), int(years[-1])
    shown = {f"{name}, mean": last}
    other = max(years.tolist(), key=lambda year: abs(np.log(curve.scale(year) / curve.scale(last))))
    if curve.scale(other) != curve.scale(last):
        shown = {f"{name}, mean in {year}": year for year in (last, other)}
    return {label: np.array([spawners, curve.expected(spawners, year)]) for label, year in shown.items()}
