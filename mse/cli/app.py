"""The `mse` command."""

import typer

from mse.cli.commands import (
    advise,
    condition,
    explore,
    export,
    importing,
    listing,
    new,
    reference_points,
    report,
    run,
    tune,
)
from mse.cli.console import guarded

app = typer.Typer(
    help="Management strategy evaluation for fisheries. STUDY is a bundled name or a script's path.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS = {
    "list": listing,
    "run": run,
    "condition": condition,
    "reference-points": reference_points,
    "report": report,
    "explore": explore,
    "tune": tune,
    "advise": advise,
    "new": new,
    "import": importing,
    "export": export,
}
for _name, _module in _COMMANDS.items():
    app.command(_name, context_settings={"allow_extra_args": _module is importing})(guarded(_module.command))
