"""`mse tune`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.cli import studies
from mse.cli.console import print_table, say
from mse.support.errors import InputError, ProcedureError
from mse.support.numerals import number, with_error

if TYPE_CHECKING:
    from mse.workflows.tuning.search import Search
    from mse.workflows.tuning.target import Tuning

_SEARCH_FILES = ("candidates.csv", "frontier.png")


def command(
    study: studies.StudyArgument,
    procedure: Annotated[str, typer.Option(metavar="P", help="The label of the rule to tune.")],
    parameter: Annotated[str | None, typer.Option(metavar="NAME", help="The parameter to solve for.")] = None,
    between: Annotated[tuple[float, float] | None, typer.Option(metavar="LO HI", help="Its limits.")] = None,
    statistic: Annotated[str, typer.Option(metavar="S", help="The statistic to meet, or to optimise.")] = "mean_catch",
    target: Annotated[float | None, typer.Option(metavar="X", help="Its wanted mean, weighted over OMs.")] = None,
    om: Annotated[str | None, typer.Option(metavar="LABEL", help="Meet the target in this OM alone.")] = None,
    search: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LO:HI", help="Instead, search these parameters within the study's objectives. Repeatable."
        ),
    ] = None,
    out: studies.OutOption = None,
    data: studies.DataOption = None,
    replicates: studies.ReplicatesOption = None,
    seed: studies.SeedOption = None,
    jobs: studies.JobsOption = None,
    overwrite: studies.OverwriteOption = False,
) -> None:
    """Solve for a rule's parameter so that a statistic meets a target, or search several for the best of it."""
    import mse
    from mse.engine.breakdown import source_of
    from mse.engine.results.frame import describe
    from mse.statistics.statistic import PEAK_IS_HIGH
    from mse.support.files import require_replaceable, write_text
    from mse.support.fingerprint import fingerprint

    given = [each is not None for each in (parameter, between, target)]
    if (any(given) or om) if search else not all(given):
        raise InputError("Give --parameter, --between and --target; or else --search NAME=LO:HI.")
    loaded = studies.load(study, data)
    path = studies.output_folder(loaded, out) / "tuning.json"
    key = fingerprint(loaded, procedure, parameter, between, statistic, target, om, search, replicates, seed)
    earlier = path.read_text(encoding="utf-8", errors="replace") if path.exists() else None
    advice = "Give another --out, or --overwrite to replace it."
    if earlier is not None and not overwrite and key not in earlier:
        raise InputError(f"{path} holds another tuning. {advice}")
    require_replaceable(map(path.with_name, [path.name, *_SEARCH_FILES]))
    searched = None
    settings: dict[str, Any] = {"statistic": statistic, "replicates": replicates, "seed": seed, "jobs": jobs}
    try:
        if parameter is not None and between is not None and target is not None:
            record = _show_tuning(mse.tune(loaded, procedure, parameter, between, target=target, om=om, **settings))
        else:
            searched = mse.search(loaded, procedure, dict(map(_bounds, search or [])), **settings)
            record = _show_search(searched)
    except ProcedureError as error:
        typer.echo(f"Procedure {procedure!r} failed {next(iter(error.failures.values()))}", err=True)
        raise typer.Exit(1) from None
    names = [statistic, *(each.measure for each in loaded.objectives if searched)]
    shown = {source_of(name, loaded.statistics).name for name in names}
    for each in loaded.statistics:
        if each.yearly and each.name in shown:
            say(f"{each.name}: {PEAK_IS_HIGH}")
    whole = {"study": loaded.name, "procedure": procedure, "om": om or "weighted", **record, "fingerprint": key}
    text = json.dumps(describe(whole), indent=2) + "\n"
    if earlier not in (None, text) and not overwrite:  # after a change that the fingerprint could not see
        raise InputError(f"{path} holds another tuning: the one above has other numbers, and was not saved. {advice}")
    if searched:
        _write_search(searched, path.parent)
    elif earlier and '"performance":' in earlier:
        for name in _SEARCH_FILES:
            path.with_name(name).unlink(missing_ok=True)
    write_text(path, text)
    typer.echo(f"Wrote {path}", err=True)


def _bounds(text: str) -> tuple[str, tuple[float, float]]:
    try:
        name, _, limits = text.rpartition("=") if "=" in text else text.partition(":")
        low, high = limits.split(":")
        return name, (float(low), float(high))
    except ValueError:
        raise InputError(f"--search takes NAME=LO:HI, such as cap=20000:50000; got {text!r}.") from None


def _show_tuning(found: "Tuning") -> Mapping[str, Any]:
    rows = [
        (f"tuning (seed {found.seed})", with_error(found.reached, found.error)),
        (f"fresh (seed {found.confirmation_seed})", with_error(found.confirmed, found.confirmed_error)),
    ]
    title = f"{found.parameter} = {found.value:.6g}, for a target of {found.target:g}"
    print_table(title, ["replicates", found.statistic], rows)
    return vars(found)


def _write_search(found: "Search", folder: Path) -> None:
    from mse.plots.style import save
    from mse.support.files import write_csv
    from mse.workflows.tuning.figure import frontier

    table, figure = _SEARCH_FILES
    write_csv(folder / table, found.candidates)
    save(frontier(found), folder / figure)


def _show_search(found: "Search") -> Mapping[str, Any]:
    rows = [
        (row.measure, with_error(row.reached, row.error), with_error(row.confirmed, row.confirmed_error))
        for row in found.performance.itertuples()
    ]
    title = ", ".join(f"{name} = {number(value)}" for name, value in found.values.items())
    print_table(title, ["", "searched replicates", "fresh replicates"], rows)
    return {"rule": found.rule, "value": found.values, "performance": found.performance.to_dict("records")}
