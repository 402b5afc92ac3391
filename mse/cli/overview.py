"""The summary that `mse run` prints."""

from pathlib import Path

import pandas as pd
import typer
import xarray as xr

from mse.cli.console import print_table, with_error
from mse.files import write_csv
from mse.results.store import record
from mse.statistics.effort import effort_limits
from mse.statistics.summary import caveats, labels, mean_with_error, objectives, statistic_names
from mse.study import WEIGHTED

MOST_OMS_SHOWN = 4


def print_overview(results: xr.Dataset, folder: Path) -> None:
    _print_means(results, folder / "statistics.csv")
    procedures, (warnings, notes) = labels(results, "procedure"), caveats(results)
    for objective in objectives(results):
        means = {each: mean_with_error(results, each, objective.statistic, objective.om)[0] for each in procedures}
        met = [each for each, mean in means.items() if objective.margin(mean) >= 0]
        typer.echo(f"\nObjective {objective} is met by: {', '.join(met) or 'no procedure'}")
    if len(limits := effort_limits(results)):
        write_csv(folder / "effort_limits.csv", limits.assign(notes=" ".join([*warnings, *notes])))
        rows = [
            (row.objective, row.om, with_error(row.effort, row.error) if row.outcome == "interpolated" else row.outcome)
            for row in limits.itertuples()
        ]
        title = f"Highest constant effort that meets each objective ({record(results, 'labels')['effort'][0]})"
        print_table(title, ["objective", "OM", "effort"], rows, left=2)
    _print_flags(results)
    for line in [*(f"Note: {note}" for note in notes), *(f"WARNING: {warning}" for warning in warnings)]:
        typer.echo(f"\n{line}")


def _print_means(results: xr.Dataset, path: Path) -> None:
    # The summary was just written, and takes seconds to work out again for a large run.
    means = pd.read_csv(path, usecols=["mean", "mean_error"]).to_numpy()
    oms, procedures, statistics = (labels(results, "om"), labels(results, "procedure"), statistic_names(results))
    cells = means.reshape(len(oms) + 1, len(procedures), len(statistics), 2)
    reference = [om for om, kind in zip(oms, results.om_set.values, strict=True) if kind == "reference"]
    titles = {WEIGHTED: f"Weighted over the reference set ({', '.join(reference)})"} if len(reference) > 1 else {}
    titles |= {om: f"OM {om}" for om in reference if len(reference) <= MOST_OMS_SHOWN}
    titles |= {om: f"Robustness OM {om}" for om in oms if om not in reference}
    typer.echo(f"{results.title}: means of {results.sizes['replicate']:,} replicates ± Monte Carlo standard error")
    for om, title in titles.items():
        by_procedure = zip(procedures, cells[[WEIGHTED, *oms].index(om)], strict=True)
        rows = [(procedure, *(with_error(*cell) for cell in row)) for procedure, row in by_procedure]
        print_table(title, ["procedure", *statistics], rows)
    typer.echo(f"\nMedians, 95% intervals and definitions for every OM are in {path}")


def _print_flags(results: xr.Dataset) -> None:
    years, replicates = results.flagged_years.sum("om"), results.flagged_replicates.sum("om")
    rows = [
        (procedure, flag, f"{count:,.0f}", f"{replicates.sel(procedure=procedure, flag=flag).item():,}")
        for procedure in labels(results, "procedure")
        for flag in labels(results, "flag")
        if (count := years.sel(procedure=procedure, flag=flag).item())
    ]
    if rows:
        total = results.sizes["om"] * results.sizes["replicate"]
        title = f"Flags, over all OMs ({total:,} replicates)"
        print_table(title, ["procedure", "flag", "years", "replicates"], rows, left=2)
        for flag in dict.fromkeys(row[1] for row in rows):
            typer.echo(f"{flag}: {results.flag_definition.sel(flag=flag).item()}")
