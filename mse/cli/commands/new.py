"""`mse new`."""

from importlib.metadata import entry_points
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from mse.support.errors import InputError, require_known

MODELS = (
    "production, age or length: by the data that you have. data_limited, from a life history and a guess at past "
    "fishing, for rules on an index or lengths. "
    "Or spatial, for several stocks, areas and quotas."
)


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to start the study.")],
    model: Annotated[str, typer.Option(metavar="NAME", help=MODELS)] = "production",
) -> None:
    """Write a study script that runs as it is, with any example tables that it reads."""
    templates = entry_points(group="mse.templates")
    require_known("model", [model], sorted(templates.names))
    sources = [each for each in files(templates[model].module).iterdir() if not each.name.startswith("__")]
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give a folder.")
    if taken := sorted(each.name for each in sources if (folder / each.name).exists()):
        raise InputError(f"{folder} already holds {', '.join(taken)}, and nothing was written. Give another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for source in sources:
        (folder / source.name).write_bytes(source.read_bytes())
    typer.echo(
        f"Wrote {', '.join(sorted(each.name for each in sources))} to {folder}. Try: mse run {folder / 'study.py'}"
    )
