"""The results that a report or an export is made from, and the folder that it goes to."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from mse.analysis.selection import require_summarisable, selection_note
from mse.engine.results.store import open_results
from mse.support.errors import InputError
from mse.support.files import file_stem
from mse.support.fingerprint import fingerprint

Results = str | Path | xr.Dataset


@contextmanager
def opened(given: Results) -> Iterator[xr.Dataset]:
    """A file is closed afterwards, and a caller's dataset is left open."""
    if isinstance(given, xr.Dataset):
        require_summarisable(given)
        yield given
    elif hasattr(given, "__fspath__") or isinstance(given, str):
        with open_results(given) as results:
            yield results
    else:
        raise InputError(f"Give a results file, or a dataset of results; got a {type(given).__name__}.")


def is_stored_in(path: Path, results: xr.Dataset) -> bool:
    """Whether the file holds just these results. They are compared an OM and a rule at a time."""
    try:
        stored = open_results(path)
    except InputError:
        return False
    with stored:
        if stored.sizes != results.sizes or set(stored.variables) != set(results.variables):
            return False
        for name, variable in stored.variables.items():
            pieces = np.ndindex(variable.shape[:2] if variable.ndim > 2 else ())
            if not all(variable[piece].equals(results.variables[name][piece]) for piece in pieces):
                return False
        return all(stored.attrs[name] == results.attrs.get(name) for name in ("title", "settings"))


def home(given: Results, results: xr.Dataset) -> Path:
    """The folder of the results file. Any other dataset has its own, named by a hash of what it holds."""
    is_dataset, selected = isinstance(given, xr.Dataset), bool(selection_note(results))
    if source := given.encoding.get("source") if isinstance(given, xr.Dataset) else given:
        file = Path(source) / "results.nc" if Path(source).is_dir() else Path(source)
        parent = file.parent
        beside_its_run = selected and file.name != "results.nc" and (parent / "results.nc").exists()
        if not beside_its_run and (not is_dataset or is_stored_in(file, results)):
            return parent
    else:
        parent = Path("results") / file_stem(results.attrs["title"], among=())
    small = {str(name): each.values for name, each in results.variables.items() if "replicate" not in each.dims}
    digest = fingerprint(results.attrs["settings"], dict(results.sizes), small, results.performance[:, :, :100].values)
    return parent / f"{'selection' if selected else 'run'}_{digest[:8]}"


def require_folder(folder: Path) -> None:
    if any(each.exists() and not each.is_dir() for each in (folder, *folder.parents)):
        raise InputError(f"{folder} cannot be a folder, for a file is in the way. Give another --out.")
