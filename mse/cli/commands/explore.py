"""`mse explore`."""

import logging
import signal
import threading
import webbrowser
from contextlib import closing
from importlib.metadata import entry_points
from typing import Annotated

import typer

from mse.cli import studies
from mse.cli.garbage import loading_libraries


def command(
    study: studies.StudyArgument,
    port: Annotated[
        int, typer.Option(metavar="N", help="The port on 127.0.0.1. Default: any free one.", show_default=False)
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    replicates: studies.ReplicatesOption = None,
    seed: studies.SeedOption = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Worker processes. Default: all cores, up to 8.")
    ] = None,
    data: studies.DataOption = None,
) -> None:
    """Open a local page on which a study's rules and robustness settings can be changed, and are run at once."""
    with loading_libraries(alone=True):
        from mse.support.errors import require_run_settings
        from mse.workflows.exploring.explorer import Explorer
        from mse.workflows.exploring.lines import Origin
        from mse.workflows.exploring.server import Server, listening
        from mse.workflows.running.allocator import keep_freed_memory
        from mse.workflows.running.runner import with_settings

    require_run_settings(replicates, seed, jobs)
    keep_freed_memory()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the workers are stopped then too
    given = {name: value for name, value in {"replicates": replicates, "seed": seed}.items() if value is not None}
    bundled = next((each for each in entry_points(group="mse.studies") if each.name == study), None)
    module, function = (bundled.module, bundled.attr) if bundled else (None, "study")
    origin = Origin(module, function, str(data) if data else None, given)
    with listening(port) as listener:
        loaded = with_settings(studies.load(study, data), replicates, seed, jobs)
        studies.print_data(loaded)
        logging.getLogger("mse").info("Getting the operating models and rules ready.")
        with closing(Explorer(loaded, origin, jobs)) as explorer:
            server = Server(explorer, listener)
            typer.echo(f"Exploring {loaded.name} at {server.address}\nPress Ctrl-C to stop.")
            if not no_browser:  # a browser in the terminal would not return
                threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
            server.serve()
    if explorer.scripts:
        typer.echo("\n".join(["\nThe candidates that were kept:\n", *explorer.scripts]))
