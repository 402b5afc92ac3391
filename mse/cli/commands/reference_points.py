"""`mse reference-points`."""

import logging
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from mse.cli import spans, studies
from mse.cli.console import print_table, say
from mse.support.errors import InputError, require_number
from mse.support.numerals import with_error


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    study: studies.StudyArgument,
    b_lim: Annotated[float | None, _option("SSB", "Default: the import's own.")] = None,
    b_trigger: Annotated[float | None, _option("SSB", "Default: the import's own. 0 for none.")] = None,
    curves: Annotated[
        str, _option("NAMES", "mix; some of hockey_stick,ricker,beverton_holt; or own, to keep the OM's.")
    ] = "mix",
    recruitment_years: Annotated[
        str | None, _option("YEARS", "The recruits to fit: 1998-2014, or 20 for the last twenty.")
    ] = None,
    autocorrelation: Annotated[float | None, _option("RHO", "Of recruitment. Default: each curve's own.")] = None,
    f_cv: Annotated[float, _option("CV", "Of each year's new error in F.")] = 0.212,
    f_phi: Annotated[float, _option("PHI", "The autocorrelation of that error.")] = 0.423,
    msy_on: Annotated[str | None, _option("WHAT", "The yield: catch or landings. Default: the OM's own.")] = None,
    f_max: Annotated[float | None, _option("F", "The highest F. Default: as far as the stock needs.")] = None,
    f_step: Annotated[float | None, _option("F", "The step up to --f-max. Default: a fortieth of it.")] = None,
    draws: Annotated[int, _option("N", "Replicates, each with its own curve.")] = 1000,
    years: Annotated[int, _option("N", "Years projected. The last 50 are kept.")] = 200,
    om: Annotated[str | None, _option("LABEL", "Do this OM alone.")] = None,
    seed: studies.SeedOption = None,
    out: Annotated[Path | None, _option("DIR", "Where to write. Default: results/NAME/reference_points.")] = None,
    data: studies.DataOption = None,
    no_figures: Annotated[bool, typer.Option("--no-figures", help="Write only the tables.")] = False,
    overwrite: studies.OverwriteOption = False,
) -> None:
    """Find ICES's stochastic F_MSY, its range, and Fp.05 with and without B_trigger, for each operating model."""
    from mse.workflows.reference_points.finding import stochastic_reference_points
    from mse.workflows.reference_points.found import require_free
    from mse.workflows.reference_points.points import POINTS
    from mse.workflows.reference_points.remarks import NAMES

    levels, fitted_years = _levels(f_max, f_step), spans.years("--recruitment-years", recruitment_years)
    loaded = studies.load(study, data)
    folder = out or studies.output_folder(loaded, None) / "reference_points"
    require_free(folder, overwrite)
    found = stochastic_reference_points(
        loaded,
        b_lim=b_lim,
        b_trigger=b_trigger,
        curves=curves,
        recruitment_years=fitted_years,
        autocorrelation=autocorrelation,
        f_cv=f_cv,
        f_phi=f_phi,
        msy_on=msy_on,  # type: ignore[arg-type]
        f=levels,
        draws=draws,
        years=years,
        seed=seed,
        om=om,
    )
    found.write(folder, overwrite=overwrite, figures=not no_figures)
    rows = [
        [str(label), row["yield"], *(_cell(name, row[name], row[f"{name}_error"]) for name in POINTS)]
        for label, row in found.points.iterrows()
    ]
    title = f"{loaded.name}: stochastic reference points, ± Monte Carlo standard errors"
    print_table(title, ["OM", "yield", *(NAMES.get(name, name) for name in POINTS)], rows, left=2)
    for note in dict.fromkeys(note for notes in found.notes.values() for note in notes):
        whose = [label for label, notes in found.notes.items() if note in notes]
        on = f" on {', '.join(whose)}" if len(whose) < len(rows) else ""
        say(f"\nNote{on}: {note}", indent="  ")
    logging.getLogger("mse").info("Wrote reference_points.csv and the rest to %s", folder)


def _cell(name: str, value: float, error: float) -> str:
    """F is read off a grid, and so means nothing past three decimals."""
    return f"{value:.3f} ± {error:.3f}" if name.startswith("F") and math.isfinite(error) else with_error(value, error)


def _levels(highest: float | None, step: float | None) -> list[float] | None:
    if highest is None:
        if step is not None:
            raise InputError("--f-step needs --f-max.")
        return None
    require_number("--f-max", highest, 0, 20, exclusive=True)
    step = highest / 40 if step is None else step
    require_number("--f-step", step, highest / 200, highest / 4)
    return [round(i * step, 10) for i in range(int(highest / step + 1e-9) + 1)]
