"""`mse advise`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.cli import studies
from mse.cli.console import print_table, say
from mse.support.errors import InputError
from mse.support.numerals import number

if TYPE_CHECKING:
    from mse.vocabulary.advice import Advice
    from mse.vocabulary.data import FisheryData


def _by_fleet(text: str) -> Any:
    return typer.Option(metavar="X|FLEET=X", help=f"{text} Repeat it to give each fleet's or quota's.")


def command(
    study: studies.StudyArgument,
    procedure: Annotated[str, typer.Option(metavar="P", help="The label of the rule.")],
    data: Annotated[
        list[Path], typer.Option(metavar="DIR", help="The real data: a folder, or files. May be repeated.")
    ],
    year: Annotated[int, typer.Option(metavar="Y", help="The year to advise on.")],
    last_advice: Annotated[
        float | None, typer.Option(metavar="X", help="The total in force the year before, in the simulation's unit.")
    ] = None,
    last_tac: Annotated[list[str] | None, _by_fleet("Instead, the TAC in force.")] = None,
    last_effort: Annotated[list[str] | None, _by_fleet("Instead, the effort in force.")] = None,
    results: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The rule's simulations, to check for exceptional circumstances."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For that check. Default: beside the results.")
    ] = None,
    stock: Annotated[
        str | None, typer.Option(metavar="NAME", help="From tables of several stocks. Default: the study's.")
    ] = None,
    length_unit: Annotated[
        str | None, typer.Option(metavar="cm|mm", help="Of lengths whose tables do not say.")
    ] = None,
) -> None:
    """Apply a rule to real observations, and show each step of the sum."""
    from mse.engine.study import monitoring_of
    from mse.vocabulary.advice import Advice
    from mse.workflows.advising.apply import apply_rule, read_observed

    if (last_advice is None) == (not last_tac and not last_effort):
        raise InputError("Give either --last-advice, or --last-tac or --last-effort.")
    last = (
        Advice(_amounts("--last-tac", last_tac), _amounts("--last-effort", last_effort))
        if last_advice is None
        else last_advice
    )
    loaded = studies.load(study)
    observed = read_observed(loaded, data, year, stock, length_unit)
    advice = apply_rule(loaded, procedure, observed, year, last)
    steps = [("Last advice", last.total if isinstance(last, Advice) else last), *advice.steps.items()]
    monitoring = monitoring_of(loaded)
    other_lags = [
        f"{source} to {year - source.lag}"
        for source in monitoring.sources.values()
        if source.lag not in (None, loaded.lag)
    ]
    title = ", ".join([f"{procedure} for {year}, on data to {year - loaded.lag}", *other_lags])
    print_table(title, ["step", "value"], [(name, f"{value:.8g}") for name, value in steps])
    if results is not None:
        _check(results, procedure, observed.data, out)
    if advice.failed is not None and advice.failed.any():
        typer.echo("\nWARNING: the rule's own fit failed on these data, so this is its fallback advice.")
    typer.echo()
    amounts: dict[str, Any] = {"TAC": advice.tac, "Effort": advice.effort}
    for name, value in amounts.items():
        for fleet, part in value.items() if isinstance(value, Mapping) else ():
            typer.echo(f"{name} of {fleet}: {part:.8g}")
    if advice.tac is not None and not isinstance(advice.effort, Mapping | None):
        typer.echo(f"Effort of each other fleet: {advice.effort:.8g}")
    for place, shut in advice.closed.items():
        name = " in ".join(str(each) for each in place if each is not None) if isinstance(place, tuple) else place
        typer.echo(f"Closure of {name or 'all grounds'}: {'yes' if shut else 'no'}")
    _print_measures(advice)
    summed = isinstance(advice.effort, Mapping) and len(advice.effort) > 1
    name = "TAC (t)" if advice.control == "tac" else "Sum of the efforts" if summed else "Effort"
    typer.echo(f"{name} for {year}: {advice.total:.8g}")


def _print_measures(advice: "Advice") -> None:
    import numpy as np

    titles = {
        "effort_cap": "Cap on effort",
        "minimum_size": "Minimum size (cm)",
        "selectivity": "Selectivity by age",
        "flexibility": "Share that may be banked or borrowed",
    }
    for name, title in titles.items():
        given = getattr(advice, name)
        for fleet, values in given.items() if isinstance(given, Mapping) else [("", given)] * (given is not None):
            typer.echo(
                f"{title}{f' of {fleet}' * bool(fleet)}: {', '.join(f'{each:.8g}' for each in np.ravel(values))}"
            )


def _amounts(flag: str, given: list[str] | None) -> float | dict[str, float] | None:
    """One number, or one for each of several fleets or quotas."""
    if not given:
        return None
    try:
        by_fleet = {fleet: float(value) for fleet, _, value in (each.rpartition("=") for each in given)}
    except ValueError:
        by_fleet = {}
    if len(by_fleet) < len(given) or ("" in by_fleet and len(given) > 1):
        raise InputError(f"{flag} takes one number, or FLEET=X once for each fleet or quota; got {' '.join(given)}.")
    return by_fleet.get("", by_fleet)


def _check(path: Path, procedure: str, data: "FisheryData", out: Path | None) -> None:
    from mse.engine.results.store import open_results
    from mse.plots.style import save
    from mse.support.files import write_csv
    from mse.workflows.advising.circumstances import exceptional_circumstances, figure

    with open_results(path) as results:
        table = exceptional_circumstances(results, procedure, data)
    seen, folder = table.dropna(subset="observed"), out or (path if path.is_dir() else path.parent)
    rows = [
        (
            row.series,
            str(row.year),
            *map(number, (row.observed, row.lower, row.upper)),
            "OUTSIDE" if row.exceptional else "inside",
        )
        for row in seen.itertuples()
    ]
    print_table(
        "New index values against the simulated 95% range", ["index", "year", "observed", "lower", "upper", ""], rows
    )
    if count := int(seen.exceptional.sum()):
        say(
            f"EXCEPTIONAL CIRCUMSTANCES: {count} of {len(seen)} values lie outside the range; chance alone puts "
            "1 in 20 there. Review the rule before using this advice."
        )
    else:
        typer.echo("All values lie inside the range." if len(seen) else "No observation falls in the simulated years.")
    write_csv(folder / "exceptional_circumstances.csv", seen)
    save(figure(table, data), folder / "exceptional_circumstances.png")
    typer.echo(f"Wrote {folder / 'exceptional_circumstances.png'}", err=True)
