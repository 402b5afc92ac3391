"""`mse run`."""

import logging
from typing import Annotated

import typer

from mse.cli import studies
from mse.support.errors import ProcedureError


def command(
    study: studies.StudyArgument,
    replicates: studies.ReplicatesOption = None,
    seed: studies.SeedOption = None,
    jobs: studies.JobsOption = None,
    out: studies.OutOption = None,
    data: studies.DataOption = None,
    statistics_only: Annotated[bool, typer.Option("--statistics-only", help="Keep no trajectories.")] = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no report or figures.")] = False,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")] = None,
    overwrite: studies.OverwriteOption = False,
) -> None:
    """Fit a study's operating models, run its procedures, and write the results and a report."""
    from mse.cli.overview import print_overview
    from mse.support.errors import require_run_settings
    from mse.workflows.running.allocator import keep_freed_memory
    from mse.workflows.running.checkpoints import claimed
    from mse.workflows.running.runner import run

    require_run_settings(replicates, seed, jobs)
    keep_freed_memory()
    loaded = studies.load(study, data)
    studies.print_data(loaded)
    folder, failure = studies.output_folder(loaded, out), None
    with claimed(folder):
        try:
            results = run(
                loaded,
                replicates=replicates,
                seed=seed,
                jobs=jobs,
                trajectories=not statistics_only,
                out=folder,
                overwrite=overwrite,
                scheduler=scheduler,
                progress=True,
            )
        except ProcedureError as error:
            results, failure = error.results, error
            typer.echo(str(error), err=True)
        with results:
            print_overview(results, folder)
        if not no_report:
            from mse.report import write_report

            write_report(folder / "results.nc")
    logging.getLogger("mse").info("Wrote %s", folder / ("results.nc" if no_report else "report.html"))
    if failure:
        typer.echo(f"Error: these procedures raised, as shown above: {', '.join(failure.failures)}.", err=True)
        raise typer.Exit(1)
