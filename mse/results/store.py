"""Putting blocks together as results, in memory or on disk, and opening them again."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mse.errors import InputError
from mse.files import atomic
from mse.results.frame import FORMAT_VERSION
from mse.results.layout import Layout
from mse.simulation.block import BLOCK_SIZE

Piece = tuple[int, int, Mapping[str, NDArray[Any]]]  # the OM's position, the block's number, and its arrays


def place(piece: Piece, layout: Layout, targets: Mapping[str, Any]) -> None:
    om, number, arrays = piece
    rows = slice(number * BLOCK_SIZE, min((number + 1) * BLOCK_SIZE, layout.replicates))
    for name, variable in layout.variables.items():
        if arrays[name].size:
            targets[name][(om, slice(None), rows) if "procedure" in variable.dimensions else (om, rows)] = arrays[name]


def allocate(layout: Layout) -> dict[str, NDArray[Any]]:
    variables = layout.variables.items()
    return {name: np.empty(layout.shape(each.dimensions, layout.replicates), each.dtype) for name, each in variables}


def in_memory(frame: xr.Dataset, layout: Layout, arrays: Mapping[str, NDArray[Any]]) -> xr.Dataset:
    variables = layout.variables.items()
    return frame.assign({name: (each.dimensions, arrays[name], each.attributes) for name, each in variables})


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # how netCDF reports a full disk
        raise OSError(f"{path} could not be written ({error}). Is the disk full?") from error


def _define(file: netCDF4.Dataset, layout: Layout) -> None:
    for name, variable in layout.variables.items():
        sizes = dict(zip(variable.dimensions, layout.shape(variable.dimensions, layout.replicates), strict=True))
        for dimension in (each for each in sizes if each not in file.dimensions):
            file.createDimension(dimension, sizes[dimension])
        # A chunk is one block of one procedure and one statistic, fleet or series: what readers ask for.
        whole = {"replicate": min(layout.replicates, BLOCK_SIZE), "year": sizes.get("year", 1)}
        chunks = [whole.get(dimension, 1) for dimension in sizes]
        stored = file.createVariable(name, variable.dtype, variable.dimensions, chunksizes=chunks, fill_value=False)
        stored.setncatts(variable.attributes)
        stored.set_var_chunk_cache(size=2**20)


def write(path: Path, layout: Layout, pieces: Iterable[Piece], frame: Callable[[], xr.Dataset]) -> None:
    """Write each block as it comes, in any order, and then the frame. The file appears only when it is whole."""
    with atomic(path) as scratch:
        file = netCDF4.Dataset(scratch, "w")
        try:
            with _writing(path):
                _define(file, layout)
            for piece in pieces:
                with _writing(path):
                    place(piece, layout, file.variables)
        finally:
            with _writing(path):
                file.close()
        with _writing(path):
            frame().to_netcdf(scratch, mode="a", engine="netcdf4")


def open_results(path: str | Path) -> xr.Dataset:
    """A results file, or the one in a folder, read only as its parts are asked for."""
    path = Path(path) / "results.nc" if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"{path} does not exist. `mse run` writes it.")
    try:
        results = xr.open_dataset(path, engine="netcdf4", cache=False, decode_timedelta=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} cannot be read as netCDF ({error}). Is it whole, and from `mse run`?") from error
    found = results.attrs.get("format_version")
    if found is None or "performance" not in results:
        results.close()
        raise InputError(f"{path} is a netCDF file, but not the results of `mse run`.")
    if found > FORMAT_VERSION:
        results.close()
        raise InputError(f"{path} has format {found}, and this release reads up to {FORMAT_VERSION}. Upgrade.")
    return results


def record(results: xr.Dataset, name: str) -> Any:
    """One of the attributes that hold JSON: settings, labels, fits, failures, versions or input_hashes."""
    return json.loads(results.attrs[name])
