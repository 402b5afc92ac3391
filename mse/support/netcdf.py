"""Opening netCDF files on any system, and letting go of one that is to be replaced."""

import threading
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import netCDF4
import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore

from mse.support.errors import InputError

MOST_BYTES_COPIED = 100_000_000  # a file up to this size is read from a copy in memory, and so is never held open
_changing_folder = threading.Lock()


def open_netcdf(path: Path, mode: Any = "r") -> netCDF4.Dataset:
    """On Windows, netCDF cannot follow a path that is not ASCII, but it can open a file from within its folder."""
    try:
        return netCDF4.Dataset(path, mode)
    except (OSError, UnicodeError):
        if str(path).isascii():
            raise
    if mode == "r" and not path.name.isascii():
        return netCDF4.Dataset("file", memory=path.read_bytes())
    with _changing_folder, chdir(path.parent):
        return netCDF4.Dataset(path.name, mode)


def append(dataset: xr.Dataset, path: Path) -> None:
    with NetCDF4DataStore(CachingFileManager(open_netcdf, path, mode="a"), mode="a") as store:
        dataset.dump_to_store(store)


def _identity(path: Path) -> tuple[Path, int, int, int]:
    status = path.stat()
    return path.resolve(), status.st_ino, status.st_size, status.st_mtime_ns


def _open_copy(content: bytes, mode: str) -> netCDF4.Dataset:
    return netCDF4.Dataset("file", memory=content)


def _open_unchanged(identity: tuple[Any, ...], mode: str) -> netCDF4.Dataset:
    """xarray opens a closed file again when it needs to. It must never put new numbers under the old labels."""
    path = identity[0]
    if not path.is_file() or _identity(path) != identity:
        raise InputError(f"{path} has been replaced or removed since this dataset was opened. Open it again.")
    return open_netcdf(path, mode)


# Datasets of one file share a reader: HDF5 crashes if a file with text is opened twice, closed once and opened again.
_readers: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()


def open_lazily(path: Path) -> xr.Dataset:
    manager: Any = CachingFileManager
    if path.stat().st_size <= MOST_BYTES_COPIED:
        reader = manager(partial(_open_copy, path.read_bytes()), mode="r")
    else:
        reader = _readers.setdefault(_identity(path), manager(_open_unchanged, _identity(path), mode="r"))
    try:
        dataset = xr.open_dataset(NetCDF4DataStore(reader, mode="r"), cache=False, decode_timedelta=False)
    except BaseException:
        reader.close()
        raise
    dataset.encoding["source"] = str(path.resolve())
    return dataset


def let_go(path: Path) -> None:
    """Close this process's datasets of `path`."""
    if reader := _readers.get(_identity(path)):
        reader.close()
