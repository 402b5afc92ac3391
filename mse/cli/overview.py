"""The summary that `mse run` prints."""

from pathlib import Path

import numpy as np
import pandas as pd
import typer
import xarray as xr

from mse.analysis.effort import effort_limits, with_caveats
from mse.analysis.summary import Estimate, Values, caveats, failures, group, labels, objectives, statistic_names
from mse.cli.console import print_table
from mse.engine.results.store import record
from mse.engine.study import WEIGHTED, Objective
from mse.plots import wording
from mse.plots.crowding import MOST_RULES
from mse.statistics.statistic import PEAK_BIAS
from mse.support.files import write_csv
from mse.support.numerals import number, with_error

MOST_OMS_SHOWN = 4


def print_overview(results: xr.Dataset, folder: Path) -> None:
    _print_means(results, folder / "statistics.csv")
    for objective in objectives(results):
        _print_verdict(results, objective)
    warnings, notes = caveats(results)
    if len(limits := effort_limits(results)):
        rows = [(row.objective, row.om, wording.effort_limit(row)) for row in limits.itertuples()]
        title = f"Highest constant effort that meets each objective ({record(results, 'labels')['effort'][0]})"
        print_table(title, ["objective", "OM", "effort"], rows, left=2)
    _print_flags(results)
    crashes = [f"{text} Its results are missing (n/a) wherever it raised." for text in failures(results).values()]
    for line in [*(f"Note: {note}" for note in notes), *(f"WARNING: {text}" for text in [*warnings, *crashes])]:
        typer.echo(f"\n{line}")
    if len(limits):
        write_csv(folder / "effort_limits.csv", with_caveats(limits, results))


def _print_verdict(results: xr.Dataset, objective: Objective) -> None:
    stored, within = Values(results, objective.statistic), group(results, objective.om)
    found = {each: stored.estimate(each, within) for each in labels(results, "procedure")}
    met = [each for each, own in found.items() if objective.margin(own.mean) >= 0]
    typer.echo(f"\nObjective {objective} is met by: {', '.join(met) or 'no procedure'}")
    close = [each for each, own in found.items() if own.lower < own.upper and own.lower <= objective.limit <= own.upper]
    if close:
        typer.echo(f"Too close to call, with the limit inside the 95% interval: {', '.join(close)}")


def _cell(found: Estimate, yearly: bool) -> str:
    text = with_error(found.mean, found.error)
    if yearly and found.lower < found.upper:
        return f"{text} ({number(found.lower, 3)} to {number(found.upper, 3)})"
    return text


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
        rows = [
            [procedure, *(_cell(Estimate(*cell), name in events) for name, cell in zip(statistics, row, strict=True))]
            for procedure, row in zip(procedures, table, strict=True)
        ]
        print_table(titles[om], ["procedure", *statistics], rows)
    typer.echo()
    if len(shown) < len(titles):
        typer.echo(f"With {len(procedures):,} rules, the tables of the other OMs are left out here.")
    for event in events:
        typer.echo(f"{event}: {PEAK_BIAS} The interval is in brackets.")
    mean, _, _, upper = cells.reshape(-1, 4).T
    if unseen := np.max(upper[(mean == 0) & (upper > 0)], initial=0):
        typer.echo(f"A probability shown as 0 may be up to {unseen:.2g}, and one shown as 1 as far below 1.")
    typer.echo(f"Medians, 95% intervals and definitions for every OM are in {path}")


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
