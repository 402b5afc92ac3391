"""`mse run`."""

import logging
from typing import Annotated

import typer

from mse.cli import studies
from mse.cli.garbage import loading_libraries
from mse.report.painter import Painter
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
    with Painter(wanted=not no_report and jobs != 1) as painter:
        with loading_libraries(alone=isinstance(study, str)):
            from mse.cli.overview import print_overview
            from mse.support.errors import require_run_settings
            from mse.workflows.running.allocator import keep_freed_memory
            from mse.workflows.running.checkpoints import claimed
            from mse.workflows.running.runner import Job, with_settings

        require_run_settings(replicates, seed, jobs)
        keep_freed_memory()
        loaded = with_settings(studies.load(study, data), replicates, seed, jobs)
        studies.print_data(loaded)
        folder, failure = studies.output_folder(loaded, out), None
        job = Job(loaded, not statistics_only, jobs, scheduler, progress=True, written=painter.begin)
        with claimed(folder):
            try:
                results = job.run(folder, overwrite)
            except ProcedureError as error:
                results, failure = error.results, error
                typer.echo(str(error), err=True)
            with results:
                print_overview(results, folder)
                if not no_report:
                    from mse.report.page import write_into

                    write_into(folder, results, painter)
    logging.getLogger("mse").info("Wrote %s", folder / ("results.nc" if no_report else "report.html"))
    if failure:
        typer.echo(f"Error: these procedures raised, as shown above: {', '.join(failure.failures)}.", err=True)
        raise typer.Exit(1)
