"""Finding and loading a study by its bundled name or its script's path."""

import ast
import inspect
import logging
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.cli.console import was_said
from mse.support.errors import InputError, require_known

if TYPE_CHECKING:
    from mse.engine.study import Study

StudyArgument = Annotated[str, typer.Argument(metavar="STUDY", help="A name from `mse list`, or a script.")]
DataOption = Annotated[Path | None, typer.Option(metavar="DIR", help="Tables to use instead of the study's own.")]
OutOption = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. Default: results/NAME.")]
ReplicatesOption = Annotated[int | None, typer.Option(metavar="N", help="Default: the study's own.")]
SeedOption = Annotated[int | None, typer.Option(metavar="N", help="Default: the study's own.")]
JobsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Worker processes. Default: all cores, if the run is long.")
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace finished output.")]


def bundled() -> dict[str, str]:
    """The first line of each bundled study's docstring, read without running the script."""
    found = {}
    for entry in sorted(entry_points(group="mse.studies"), key=lambda each: each.name):
        spec = find_spec(entry.module)
        source = Path(spec.origin).read_text(encoding="utf-8") if spec and spec.origin else ""
        found[entry.name] = (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]
    return found


def load(source: str | Callable[..., "Study"], data: Path | None = None) -> "Study":
    """Call a script's `study()`, with `data` if given. A study with no name takes its script's."""
    from mse.engine.study import Study

    try:
        make, name = _find(source) if isinstance(source, str) else (source, _script_name(Path(sys.argv[0])))
        if data is not None and not inspect.signature(make).parameters:
            raise InputError(f"Study {name!r} takes no --data. Define it as study(data: Path | None = None).")
        if data is not None and not data.exists():
            raise InputError(f"--data {data} does not exist.")
        study = make() if data is None else make(data)
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}. Mend the script.") from None
    except (InputError, typer.Exit):
        raise
    except Exception as error:
        raise InputError(f"{type(error).__name__}: {error}. Mend the script.") from error
    if not isinstance(study, Study):
        raise InputError(f"study() in {name!r} must return an mse.Study; it returned {study!r:.80}.")
    # A script that adapts a bundled study must not inherit its output folder.
    inherited = study.name != name and study.name in entry_points(group="mse.studies").names
    return replace(study, name=name) if study.name == "study" or inherited else study


def print_data(study: "Study") -> None:
    """Say which fleets, indices and years the OMs have, unless that is just what a reader has said."""
    from mse.engine.study import recipes_of
    from mse.vocabulary.data import describe_catches, describe_indices

    users: dict[str, list[str]] = {}
    for label, entry in recipes_of(study).items():
        data = entry.model.data
        for line in (describe_catches(data.years, data.fleets), describe_indices(data.years, data.series, data.index)):
            users.setdefault(line, []).append(label)
    for line, labels in users.items():
        if not was_said(f": {line}."):
            whose = "every OM" if len(labels) == len(study.operating_models) > 1 else f"OM {', '.join(labels)}"
            logging.getLogger("mse").info("In %s: %s.", whose, line)


def output_folder(study: "Study", out: Path | None) -> Path:
    from mse.support.files import file_stem

    return out or Path("results") / file_stem(study.name, among=())


def _script_name(path: Path) -> str:
    return path.resolve().parent.name if path.stem == "study" else path.stem


def _find(source: str) -> tuple[Callable[..., Any], str]:
    entries = entry_points(group="mse.studies")
    if source in entries.names:
        return entries[source].load(), source
    path = Path(source) / "study.py" if Path(source).is_dir() else Path(source)
    if not path.is_file():
        if path.suffix == ".py":
            raise InputError(f"The script {path} does not exist.")
        require_known("study", [source], sorted(entries.names))
    # Last, so that the script finds its neighbours but none of them hides an installed package.
    sys.path.append(str(path.resolve().parent))
    script = sys.modules["__mse_study__"] = ModuleType("__mse_study__")
    script.__file__ = str(path.resolve())
    exec(compile(path.read_bytes(), script.__file__, "exec"), vars(script))
    if not callable(getattr(script, "study", None)):
        raise InputError(f"{path} must define a function study() that returns an mse.Study.")
    return script.study, _script_name(path)
