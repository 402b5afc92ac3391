"""The summary that `mse run` prints."""

from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import typer
import xarray as xr

from mse.analysis.aims import Aim, aims
from mse.analysis.assessment_error import assessment_errors
from mse.analysis.basis import basis_notes
from mse.analysis.effort import effort_limits, with_caveats
from mse.analysis.parts import TOTAL, by_kind, family_names, having
from mse.analysis.summary import Estimate, Group, Values, caveats, failures, group, labels, statistic_names
from mse.cli.console import print_table
from mse.engine.results.store import record
from mse.engine.study import WEIGHTED, Objective
from mse.plots import wording
from mse.plots.crowding import MOST_RULES
from mse.statistics.statistic import PEAK_BIAS
from mse.support.arrays import Mask
from mse.support.files import write_csv
from mse.support.numerals import number, with_error

MOST_OMS_SHOWN = 4


def print_overview(results: xr.Dataset, folder: Path) -> None:
    _print_means(results, folder / "statistics.csv")
    for aim in aims(results):
        _print_verdict(results, aim)
    warnings, notes = caveats(results)
    if len(limits := effort_limits(results)):
        rows = [(row.objective, row.om, wording.effort_limit(row)) for row in limits.itertuples()]
        title = f"Highest constant effort that meets each objective ({record(results, 'labels')['effort'][0]})"
        print_table(title, ["objective", "OM", "effort"], rows, left=2)
    _print_assessment_errors(results)
    _print_flags(results)
    crashes = [f"{text} Its results are missing (n/a) wherever it raised." for text in failures(results).values()]
    for line in [*(f"Note: {note}" for note in notes), *(f"WARNING: {text}" for text in [*warnings, *crashes])]:
        typer.echo(f"\n{line}")
    if len(limits):
        write_csv(folder / "effort_limits.csv", with_caveats(limits, results))


def _judged(results: xr.Dataset, objective: Objective, within: Group) -> tuple[Mask, Mask, Mask]:
    """(procedure,) which meet an objective, which miss it, and which have the limit inside their interval."""
    stored = Values(results, objective.statistic)
    mean, _, lower, upper = np.array([stored.estimate(each, within) for each in labels(results, "procedure")]).T
    margin = objective.margin(mean)
    return margin >= 0, margin < 0, (lower < upper) & (lower <= objective.limit) & (objective.limit <= upper)


def _print_verdict(results: xr.Dataset, aim: Aim) -> None:
    def those(chosen: Any) -> str:
        return ", ".join(compress(labels(results, "procedure"), chosen))

    within = group(results, aim.whole.om)
    met, _, close = np.swapaxes([_judged(results, each, within) for each in aim.limits(results, within)], 0, 1)
    typer.echo(f"\nObjective {aim.text} is met by: {those(met.all(axis=0)) or 'no procedure'}")
    if doubtful := those(close.any(axis=0) & (met | close).all(axis=0)):
        typer.echo(f"Too close to call, with the limit inside the 95% interval: {doubtful}")
    for stock, limit in aim.stocks_in(results, within).items():
        if hidden := those(_judged(results, aim.whole, within)[0] & _judged(results, limit, within)[1]):
            typer.echo(f"The total meets it, but stock {stock} does not, under: {hidden}")


def _cell(found: Estimate, yearly: bool) -> str:
    text = with_error(found.mean, found.error)
    if yearly and found.lower < found.upper:
        return f"{text} ({number(found.lower, 3)} to {number(found.upper, 3)})"
    return text


def _print_tables(results: xr.Dataset, title: str, within: Group, texts: dict[str, list[str]]) -> None:
    """`texts` are each statistic's cells by procedure. Those of a stock or a quota get a row for each."""
    procedures, rest = labels(results, "procedure"), dict(texts)
    for kind, parts in by_kind(results, texts).items():
        rest = {name: cells for name, cells in rest.items() if all(name not in own.values() for own in parts.values())}
        shown = {part: own for part, own in parts.items() if having(results, part)[within.oms].any()}
        columns = list(dict.fromkeys(name for own in shown.values() for name in own))
        rows = [
            [procedure, "(total)" if part == TOTAL else part[1]]
            + [texts[own[name]][i] if name in own else "" for name in columns]
            for i, procedure in enumerate(procedures)
            for part, own in shown.items()
        ]
        if rows:
            print_table(f"{title}, by {kind}", ["procedure", kind, *columns], rows, left=2)
    if rest:
        print_table(title, ["procedure", *rest], zip(procedures, *rest.values(), strict=True))


def _print_means(results: xr.Dataset, path: Path) -> None:
    # The summary was just written, and takes seconds to work out again for a large run.
    means = pd.read_csv(path, usecols=["mean", "mean_error", "mean_lower", "mean_upper"]).to_numpy()
    oms, procedures, statistics = (labels(results, "om"), labels(results, "procedure"), statistic_names(results))
    cells = means.reshape(len(oms) + 1, len(procedures), len(statistics), 4)
    reference = [om for om, kind in zip(oms, results.om_set.values, strict=True) if kind == "reference"]
    titles = {WEIGHTED: f"Weighted over the reference set ({', '.join(reference)})"} if len(reference) > 1 else {}
    titles |= {om: f"OM {om}" for om in reference if len(reference) <= MOST_OMS_SHOWN}
    titles |= {om: f"Robustness OM {om}" for om in oms if om not in reference}
    shown = list(titles)[:1] if len(procedures) > MOST_RULES else list(titles)
    cells = cells[[[WEIGHTED, *oms].index(om) for om in shown]]
    events = labels(results, "event")
    typer.echo(f"{results.title}: means of {results.sizes['replicate']:,} replicates ± Monte Carlo standard error")
    for om, table in zip(shown, cells, strict=True):
        texts = {
            name: [_cell(Estimate(*cell), name in events) for cell in table[:, i]] for i, name in enumerate(statistics)
        }
        _print_tables(results, titles[om], group(results, om), texts)
        for line in basis_notes(results, group(results, om).oms):
            typer.echo(line)
    typer.echo()
    if len(shown) < len(titles):
        typer.echo(f"With {len(procedures):,} rules, the tables of the other OMs are left out here.")
    for event in family_names(results, events):
        typer.echo(f"{event}: {PEAK_BIAS} The interval is in brackets.")
    mean, _, _, upper = cells.reshape(-1, 4).T
    if unseen := np.max(upper[(mean == 0) & (upper > 0)], initial=0):
        typer.echo(f"A probability shown as 0 may be up to {unseen:.2g}, and one shown as 1 as far below 1.")
    typer.echo(f"Medians, 95% intervals and definitions for every OM are in {path}")


def _print_assessment_errors(results: xr.Dataset) -> None:
    if len(errors := assessment_errors(results)):
        rows = [(*row[:2], *(f"{value:.3f}" for value in row[2:])) for row in errors.itertuples(index=False)]
        print_table("Error of the assessment, as mse.Shortcut states it", list(errors.columns), rows, left=2)
        typer.echo("A Shortcut with an intermediate_year takes that of the last year of data, and any other that of")
        typer.echo("the year advised on. mse.shortcut_from(results, procedure) makes one.")


def _print_flags(results: xr.Dataset) -> None:
    years, replicates = results.flagged_years.values.sum(axis=0), results.flagged_replicates.values.sum(axis=0)
    procedures, flags = labels(results, "procedure"), labels(results, "flag")
    rows = [
        (procedures[i], flags[k], f"{years[i, k]:,.0f}", f"{replicates[i, k]:,}") for i, k in np.argwhere(years > 0)
    ]
    if rows:
        total = results.sizes["om"] * results.sizes["replicate"]
        title = f"Flags, over all OMs ({total:,} replicates)"
        print_table(title, ["procedure", "flag", "years", "replicates"], rows, left=2)
        for flag in dict.fromkeys(row[1] for row in rows):
            typer.echo(f"{flag}: {results.flag_definition.sel(flag=flag).item()}")
