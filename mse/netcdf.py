"""Opening netCDF files on any system, and letting go of one that is to be replaced."""

import threading
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import netCDF4
import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore

from mse.errors import InputError

MOST_BYTES_KEPT = 500_000_000  # of a replaced file, for the datasets that still read it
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


def _identity(path: Path) -> tuple[int, int]:
    return path.stat().st_size, path.stat().st_mtime_ns


@dataclass(eq=False)
class _Source:
    """xarray opens a closed file again when it needs to. It must never put new numbers under the old labels."""

    path: Path
    identity: tuple[int, int]
    content: bytes | None = None

    def __call__(self, mode: str) -> netCDF4.Dataset:
        if self.content is not None:
            return netCDF4.Dataset("file", memory=self.content)
        if not self.path.is_file() or _identity(self.path) != self.identity:
            raise InputError(f"{self.path} has been replaced or removed since this dataset was opened. Open it again.")
        return open_netcdf(self.path, mode)


_readers: WeakKeyDictionary[CachingFileManager, _Source] = WeakKeyDictionary()


def open_lazily(path: Path) -> xr.Dataset:
    source = _Source(path.resolve(), _identity(path))
    reader: Any = CachingFileManager(source, mode="r")
    _readers[reader] = source
    try:
        dataset = xr.open_dataset(NetCDF4DataStore(reader, mode="r"), cache=False, decode_timedelta=False)
    except BaseException:
        reader.close()
        raise
    dataset.encoding["source"] = str(source.path)
    return dataset


def let_go(path: Path) -> None:
    """Close this process's datasets of `path`. Unless it is large, they go on from a copy in memory."""
    content = path.read_bytes() if path.stat().st_size <= MOST_BYTES_KEPT else None
    for reader, source in list(_readers.items()):
        if (source.path, source.identity) == (path.resolve(), _identity(path)):
            source.content = content
            reader.close()
