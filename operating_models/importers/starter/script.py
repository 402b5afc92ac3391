"""The text of the starter study."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

from mse.support.errors import InputError
from operating_models.age_structured.model import AgeStructured
from operating_models.importers.starter.assessment import InLoop, usable
from operating_models.importers.starter.choices import Grid
from operating_models.importers.starter.risks import starter_risks
from operating_models.importers.starter.rules import starter_rules

MODEL_FILE = "model.nc"

_SCRIPT = '''\
"""Harvest rules on {what}, then run this with `mse run`."""

from pathlib import Path

import mse
import procedures
from mse import statistics
from operating_models import load_model

HERE = Path(__file__).parent
# A stand-in for the error of future assessments. Set it from {evidence}.
ERROR = mse.Shortcut(cv=0.2, autocorrelation=0.5{intermediate})
{constants}

def study() -> mse.Study:
    return mse.Study(
{arguments}    )


if __name__ == "__main__":
    mse.main(study)
'''


def study_script(
    models: Mapping[str, AgeStructured], assessments: Sequence[InLoop | None] = (), *, in_folders: bool
) -> str:
    """For OMs saved beside the script, or each in a folder named by its label."""
    grid = Grid(list(models.values()))
    if len({(Grid([model]).steps_per_year, model.tac_on) for model in grid.models}) > 1:
        raise InputError("These sources cannot share a study: their years differ in length, or their TACs in kind.")
    assessment, said = usable(assessments)
    rules, risks = starter_rules(grid, assessment), starter_risks(grid)
    constants, notes = (
        list(dict.fromkeys([*rules.constants, *risks.constants])),
        [*said.notes, *rules.notes, *risks.notes],
    )
    if in_folders:
        constants += ["WEIGHTS = {", *(f'    "{label}": 1,' for label in models), "}"]
        arguments = [f'operating_models={{label: load_model(HERE / label / "{MODEL_FILE}") for label in WEIGHTS}},']
        arguments.append("weights=WEIGHTS,")
    else:
        arguments = [f'operating_models={{"{next(iter(models))}": load_model(HERE / "{MODEL_FILE}")}},']
    arguments += _listed("procedures={", rules.entries, "}")
    arguments += _listed("statistics=[", [*_statistics(grid), *risks.entries], "]")
    arguments.append(f"years={grid.length},")
    if (steps := grid.steps_per_year) > 1:
        arguments.append(f"interval={steps},")
        notes.append(f"The source counts seasons as years: {steps} make a real one. Catch, TAC and F are per season.")
    arguments += _timing(assessment, grid) if assessment else []
    arguments.append("replicates=1000,")
    arguments += _listed("notes=[", map(_quoted, notes), "]") if notes else []
    what = "imported assessments. Read each notes.txt" if in_folders else "an imported assessment. Read notes.txt"
    return _SCRIPT.format(
        what=what,
        evidence="what `mse run` prints of full_assessment" if assessment else "this stock's retrospective runs",
        intermediate=', intermediate_year="tac"' if assessment else "",
        constants="".join(f"{line}\n" for line in constants),
        arguments=textwrap.indent("\n".join(arguments) + "\n", " " * 8),
    )


def _timing(assessment: InLoop, grid: Grid) -> list[str]:
    """ICES's: advice is worked out in the year before, on the catches of the year before that."""
    early = [f"mse.SurveyAtAge({name!r}, lag=1)" for kind, name in assessment.early if kind == "survey"]
    indices = (name for _, name in assessment.early if all(name in model.data.series for model in grid.models))
    early += [f"mse.IndexSeries({name!r}, lag=1)" for name in indices]
    lag = "lag=2,  # advice is worked out a year ahead, on the catches of the year before that"
    return [lag, *(_listed("monitoring=[", early, "]") if early else [])]


def _statistics(grid: Grid) -> list[str]:
    calls = [
        "mean_catch()",
        "pooled_aav()",
        'final("biomass")',
        'final("depletion")',
        'lowest("depletion")',
        "closures()",
    ]
    if all(model.discards is not None and model.discards.any() for model in grid.models):
        calls[1:1] = ["mean_landings()", "discard_rate()"]
    if not grid.agreed("ices_f_msy"):
        calls += ['final("b_over_bmsy")', 'kobe("green")']
    return [f"statistics.{call}" for call in calls]


def _listed(opening: str, entries: Iterable[str], closing: str) -> list[str]:
    return [opening, *(textwrap.indent(f"{entry},", "    ") for entry in entries), f"{closing},"]


def _quoted(text: str) -> str:
    return "\n".join(f'"{line}"' for line in textwrap.wrap(text, 104, drop_whitespace=False))
