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

from mse.engine.results.frame import FORMAT_VERSION
from mse.engine.results.layout import Layout
from mse.support import checksums, netcdf
from mse.support.errors import InputError
from mse.support.files import atomic
from mse.vocabulary.block import BLOCK_SIZE

Piece = tuple[int, int, Mapping[str, NDArray[Any]]]  # the OM's position, the part's number, and its arrays


def place(piece: Piece, layout: Layout, targets: Mapping[str, Any]) -> None:
    om, number, arrays = piece
    for name in layout.variables:
        if arrays[name].size:
            targets[name][layout.where(name, om, layout.part(number))] = arrays[name]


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
        stored = file.createVariable(
            name, variable.dtype, variable.dimensions, chunksizes=chunks, fill_value=False, fletcher32=True
        )
        stored.setncatts(variable.attributes)
        stored.set_var_chunk_cache(size=2**20)


def write(
    path: Path, layout: Layout, pieces: Iterable[Piece], frame: Callable[[], xr.Dataset], make_way: Callable[[], None]
) -> None:
    """Write each block as it comes, in any order, and then the frame.

    The file appears only when it is whole, and `make_way` is called just before.
    """
    with atomic(path) as scratch:
        file = netcdf.open_netcdf(scratch, "w")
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
            netcdf.append(frame(), scratch)
        checksums.append_checksum(scratch)
        make_way()


def open_results(path: str | Path) -> xr.Dataset:
    """A results file, or the one in a folder, checked for damage and then read only as its parts are asked for."""
    path = Path(path) / "results.nc" if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"{path} does not exist. `mse run` writes it.")
    condition = checksums.condition(path)
    damaged = InputError(f"{path} is damaged: it fails its checksum. Copy it again, or run again with --overwrite.")
    if condition == "damaged":
        raise damaged
    results = open_trusted(path)
    if condition == "unchecked" and not _chunks_are_whole(results):
        results.close()
        raise damaged
    return results


def _chunks_are_whole(results: xr.Dataset) -> bool:
    """netCDF's own checksums outlast an edit or a copy of the file. It tests them as it reads."""
    try:
        for variable in results.variables.values():
            for index in np.ndindex(variable.shape[:-2][:2]) if variable.encoding.get("fletcher32") else ():
                variable[index].load()
    except (OSError, RuntimeError):
        return False
    return True


def open_trusted(path: Path) -> xr.Dataset:
    """A results file that has just been written or checked."""
    try:
        results = netcdf.open_lazily(path)
    except (OSError, ValueError, RuntimeError, AttributeError) as error:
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
