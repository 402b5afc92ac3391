"""A finished import: the OM with its check, and the files that it writes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.support.files import write_csv, write_text
from mse.vocabulary.stock import Fit
from operating_models.age_structured.equilibrium import SteadyFishing
from operating_models.age_structured.model import AgeStructured
from operating_models.details.comparison import Comparison
from operating_models.details.fit import FitDetails
from operating_models.details.imported import ImportDetails
from operating_models.details.parts import StockRecruitFit
from operating_models.importers.history import History, Remarks, Survey, parents
from operating_models.importers.starter.script import MODEL_FILE, study_script
from operating_models.storage import save_model

STUDY_FILE = "study.py"


@dataclass(frozen=True, eq=False)
class Imported:
    """What an importer returns. `model.fit` holds its notes, warnings and tables."""

    model: AgeStructured

    @property
    def comparisons(self) -> tuple[Comparison, ...]:
        return self.model.details.history + self.model.details.points

    def write(self, folder: str | Path, *, overwrite: bool = False, figures: bool = True) -> None:
        """Write model.nc, study.py, the check's tables and notes.txt, and the figures."""
        script = study_script({"assessment": self.model}, in_folders=False)
        _write({Path(folder): self.model}, Path(folder), script, overwrite, figures)

    @staticmethod
    def write_grid(
        imports: Mapping[str, "Imported"], folder: str | Path, *, overwrite: bool = False, figures: bool = True
    ) -> None:
        """Write one study.py, and each import's files in a folder named by its label."""
        script = study_script({label: each.model for label, each in imports.items()}, in_folders=True)
        models = {Path(folder) / label: each.model for label, each in imports.items()}
        _write(models, Path(folder), script, overwrite, figures)


def _write(models: Mapping[Path, AgeStructured], top: Path, script: str, overwrite: bool, figures: bool) -> None:
    for folder in (top, *models):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a folder for the import.")
    paths = [top / STUDY_FILE]
    for folder, model in models.items():
        paths += [folder / name for name in (MODEL_FILE, "notes.txt", *(f"{name}.csv" for name in model.fit.tables))]
        paths += sorted((folder / "figures").glob("*.png")) if figures else []
    if not overwrite and (taken := [path for path in paths if path.exists()]):
        raise InputError(f"{taken[0]} exists. Choose another folder, or replace it with --overwrite.")
    for folder, model in models.items():
        save_model(model, folder / MODEL_FILE, overwrite=True)
        for name, columns in model.fit.tables.items():
            write_csv(folder / f"{name}.csv", pd.DataFrame(dict(columns)))
        remarks = [f"WARNING: {each}" for each in model.fit.warnings] + list(model.fit.notes)
        write_text(folder / "notes.txt", "\n\n".join(remarks) + "\n")
    write_text(top / STUDY_FILE, script)
    for folder, model in models.items() if figures else ():
        from mse.plots.style import save

        for name, figure in model.figures().items():
            save(figure, folder / "figures" / f"{name}.png")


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
) -> Imported:
    """Attach the check and the remarks to the OM, with those that hold for any source."""
    comparisons, curve = (*check.history, *check.points), model.curves[0]
    failures = [
        f"The OM does not reproduce its source. {each.quantity}: {each.imported:,.6g} against "
        f"{each.source:,.6g}, a difference of {each.difference:+.1%}, past the limit of {each.limit:.0%}."
        for each in comparisons
        if each.failed
    ]
    certain = (
        "Every replicate starts from the assessment's point estimates and has the same biology. Their "
        "uncertainty is not simulated, so risks are understated."
    )
    series = {f"biomass: {way}": each for way, each in check.biomass.items()}
    series |= {f"catch: {way}": each for way, each in check.catch.items()}
    columns = ("quantity", "source", "imported", "difference", "limit")
    table = {name: [getattr(each, name) for each in comparisons] for name in columns}
    fit = replace(
        fit,
        estimates={
            "R0": float(curve.R0),
            "steepness": float(curve.steepness),
            "recruitment_sd": curve.sd,
            "recruitment_autocorrelation": curve.autocorrelation,
            **fit.estimates,
        },
        tables={
            "import_check": {k: np.array(v, dtype=str if k == "quantity" else float) for k, v in table.items()},
            "import_replay": {"year": history.years, **series},
            **fit.tables,
        },
        warnings=(*failures, *remarks.warnings, *_doubts(model)),
        notes=(*remarks.notes, certain),
    )
    assessment = _assessment(model, history, surveys)
    details = ImportDetails(assessment, check.biomass, check.catch, tuple(check.history), tuple(check.points))
    model = replace(model, fit=fit, details=details)
    return Imported(replace(model, fit=model.stock.fit))


def _doubts(model: AgeStructured) -> list[str]:
    """Warnings about a yield curve that ends in a cliff, and about a curve that recent recruits do not follow."""
    doubts, reference = [], model.stock.reference.medians()
    pattern, steady = model.optimum.f_pattern @ model.at_age.selectivity, SteadyFishing(model)
    beyond = np.minimum([1.02 * reference["F_MSY"] * pattern.max()], steady.highest_level)
    if steady.equilibrium(beyond, np.zeros(1, np.int64)).biomass[0] == 0:
        doubts.append("The OM's F_MSY lies at the edge of collapse on this stock-recruit curve. It is no safe target.")
    if not 3 / 4 < (ratio := model.past.deviations[-10:].mean()) < 4 / 3:
        doubts.append(
            f"Recruitment since {model.data.years[-10:][0]} has averaged {ratio:.2f} times that of the "
            "stock-recruit curve, to which projections return. They are too "
            f"{'hopeful' if ratio < 1 else 'gloomy'} if that lasts."
        )
    return doubts


def _assessment(model: AgeStructured, history: History, surveys: Sequence[Survey]) -> FitDetails:
    curve, lag = model.curves[0], model.curves[0].lag
    unit, name = model.stock.labels["biomass"]
    series = {f"{name.capitalize()} ({unit})": history.biomass, "Recruits (thousands)": history.recruits}
    spawners = np.linspace(0, 1.1 * history.biomass.max(), 200)
    pairs = StockRecruitFit(
        history.years[lag:],
        parents(history.biomass, lag, np.nan)[lag:],
        history.recruits[lag:],
        np.log(model.past.deviations[lag:]),
        {curve.curve.replace("_", " "): np.array([spawners, curve.expected(spawners, history.years[0])])},
        float(curve.R0 / curve.B0),
    )
    predicted = np.reshape([each.predicted(history) for each in surveys], model.data.index.T.shape).T
    bands = {label: np.tile(values, (3, 1)) for label, values in series.items()}
    return FitDetails(model.data, bands, predicted, model.index_sd, pairs)
