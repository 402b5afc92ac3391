"""Saving a fitted OM as a netCDF file, and loading it. docs/om_file.md describes the format.

The file holds no code. Its arrays are variables, and one JSON attribute says how they and the plain values
nest. Stored type and field names are part of the format: to rename one, raise FORMAT_VERSION and translate
the old name when reading. A new field needs only a default.
"""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from mse.support.errors import InputError
from mse.support.files import atomic, require_replaceable
from mse.support.netcdf import open_netcdf
from mse.vocabulary import monitoring
from mse.vocabulary.data import FisheryData
from mse.vocabulary.index_errors import IndexErrors
from mse.vocabulary.model import Checks, as_recipe
from mse.vocabulary.stock import Fit
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge, Past, Present, Resampled, Supplied
from operating_models.age_structured.proxy import Proxy
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.age_structured.structure import Structure
from operating_models.details.comparison import Comparison
from operating_models.details.fit import FitDetails
from operating_models.details.imported import ImportDetails
from operating_models.details.parts import FleetFit, StockRecruitFit
from operating_models.production.model import Production
from operating_models.stored_variables import DESCRIBED, STRUCTURED_AXES
from operating_models.two_season.data import SeasonalData
from operating_models.two_season.model import TwoSeason

FORMAT = "fisheries-mse operating model"
FORMAT_VERSION = 2

# All that a file may hold, by stored name.
TYPES: dict[str, Any] = {
    "age_structured": AgeStructured,
    "at_age": AtAge,
    "comparison": Comparison,
    "fishery_data": FisheryData,
    "fit": Fit,
    "fit_details": FitDetails,
    "fleet_fit": FleetFit,
    "import_details": ImportDetails,
    "index_errors": IndexErrors,
    "past": Past,
    "present": Present,
    "production": Production,
    "proxy": Proxy,
    "resampled": Resampled,
    "seasonal_data": SeasonalData,
    "stock_recruit": StockRecruit,
    "stock_recruit_fit": StockRecruitFit,
    "structure": Structure,
    "supplied": Supplied,
    "two_season": TwoSeason,
    **monitoring.STORED,
}

# The fields of format 2. They are written only where they are set, and a file with none of them has format 1.
_SINCE_FORMAT_2 = {
    "age_structured": (
        *("structure", "quotas", "recruitment_deviations", "index_deviations", "index_errors"),
        *("tac_on", "msy_on", "discards", "resampled", "survival_sd", "proxy", "simulated_past", "outlook"),
    ),
    "at_age": ("movement", "recruit_shares", "retention", "landed_weight", "discard_survival"),
    "past": ("unfished_spawners", "catch", "curves", "own_deviations", "own_fishing_mortality"),
    "present": ("catchability",),
    "stock_recruit": ("shape",),
}
# Fields that only describe the model, so that it runs the same without them. They are written apart, where a reader
# of format 1 does not look, and leave the format as it is.
_DESCRIPTIVE = {
    "age_structured": ("index_units", "index_fleets", "monitoring"),
    "at_age": ("weight", "maturity", "length", "length_sd", "length_bins", "length_selectivity"),
    "fishery_data": ("samples",),
}


def save_model(model: Any, path: str | Path, *, overwrite: bool = False) -> None:
    """Write an OM to a netCDF file that `load_model` reads. An assessment is fitted first."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as {path / 'model.nc'}.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Pass overwrite=True to replace it.")
    require_replaceable([path])
    model = as_recipe(model).condition(Checks())
    if not hasattr(model, "step"):
        raise InputError(f"Only an operating model can be saved; got a {type(model).__name__}.")
    packer = _Packer()
    structure = packer.pack(model, (), "")
    attributes = {
        "format": FORMAT,
        "format_version": np.int32(packer.format_version),
        "written_by": f"fisheries-mse {version('fisheries-mse')}",
        "structure": json.dumps(structure, allow_nan=False),
    }
    with atomic(path) as scratch:
        try:
            with open_netcdf(scratch, "w") as file:
                file.setncatts(attributes)
                for stack in packer.stacks.values():
                    _write(file, stack, structured=getattr(model, "structure", None) is not None)
        except RuntimeError as error:  # how netCDF reports a full disk
            raise OSError(f"{path} could not be written: {error}") from error


def load_model(path: str | Path) -> Any:
    """The OM in a file from `save_model` or `mse import`."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"The operating model file {path} does not exist.")
    try:
        with netCDF4.Dataset("model", memory=path.read_bytes()) as file:
            file.set_auto_maskandscale(False)
            attributes = {name: file.getncattr(name) for name in file.ncattrs()}
            ours = str(attributes.get("format")) == FORMAT
            arrays = {name: np.asarray(each[...]) for name, each in file.variables.items() if ours}
    except (OSError, RuntimeError, ValueError, AttributeError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read as netCDF ({cause}). Is it cut short or damaged?") from None
    if not ours:
        raise InputError(f"{path} is netCDF, but not an operating model from `mse import` or save_model.")
    try:
        if (found := int(attributes["format_version"])) > FORMAT_VERSION:
            raise InputError(f"it has format {found}, and this release reads up to {FORMAT_VERSION}. Upgrade.")
        model = _Unpacker(arrays).unpack(json.loads(attributes["structure"]))
        model.stock  # noqa: B018 - building it checks the values
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({type(error).__name__}: {error}).") from None
    return model


@dataclass
class _Stack:
    """Arrays of one shape that differ only in their place in a tuple, such as a year. They share a variable."""

    name: str
    role: str
    stacked: bool
    arrays: list[NDArray[Any]] = field(default_factory=list)


class _Packer:
    """Turns an object into JSON values, and sets its arrays aside."""

    def __init__(self) -> None:
        self.stacks: dict[tuple[Any, ...], _Stack] = {}
        self.format_version = 1
        self._names = {kind: name for name, kind in TYPES.items()}
        self._seen: dict[Any, tuple[Any, dict[str, Any]]] = {}  # the object is kept, so that its id stays its own
        self._apart = False  # within a descriptive field, to which no other may refer

    def pack(self, value: Any, place: tuple[str | None, ...], role: str) -> Any:
        """`place` is the path of fields and keys, with None for a position in a tuple. `role` is type.field."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": repr(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, tuple | list):
            return [self.pack(each, (*place, None), role) for each in value]
        if isinstance(value, Mapping):
            items = [[self.pack(k, place, role), self.pack(v, (*place, str(k)), role)] for k, v in value.items()]
            return {"items": items}
        if (key := (id(value), self._apart)) not in self._seen:
            node = {"id": len(self._seen)}
            self._seen[key] = value, node
            node |= self._array(value, place, role) if hasattr(value, "__array__") else self._object(value, place)
            return node
        return {"same_as": self._seen[key][1]["id"]}

    def _object(self, value: Any, place: tuple[str | None, ...]) -> dict[str, Any]:
        if (name := self._names.get(type(value))) is None:
            where = f" in {_joined(place)}" if place else ""
            raise InputError(
                f"A {type(value).__name__}{where} cannot be saved: the file holds only the built-in "
                "operating models and their parts. Share your own as the script that defines it."
            )
        parts = {each.name: getattr(value, each.name) for each in fields(value)}
        newer, descriptive = _SINCE_FORMAT_2.get(name, ()), _DESCRIPTIVE.get(name, ())
        for each in fields(value):
            if each.name in (*newer, *descriptive) and _is_default(parts[each.name], each):
                del parts[each.name]
        mixed = name == "stock_recruit" and any(np.ndim(parts[k]) for k in ("curve", "sd", "autocorrelation"))
        if mixed or any(k in parts for k in newer):
            self.format_version = 2
        packed = {k: self.pack(v, (*place, k), f"{name}.{k}") for k, v in parts.items() if k not in descriptive}
        outer, self._apart = self._apart, True
        described = {k: self.pack(v, (*place, k), f"{name}.{k}") for k, v in parts.items() if k in descriptive}
        self._apart = outer
        return {"type": name, "fields": packed} | ({"described": described} if described else {})

    def _array(self, value: Any, place: tuple[str | None, ...], role: str) -> dict[str, Any]:
        array = np.asarray(value)
        if array.dtype.kind not in "fiubU":
            raise InputError(f"{_joined(place)} cannot be saved: it holds {array.dtype}, not numbers or text.")
        dtype = "str" if array.dtype.kind == "U" else array.dtype.name
        if not array.size:  # netCDF takes a dimension of length zero for an unlimited one
            return {"dtype": dtype, "empty": array.shape}
        if (key := (place, array.shape, dtype)) not in self.stacks:
            name, taken = _joined(place), {each.name for each in self.stacks.values()}
            name = name if name not in taken else f"{name}-{len(taken)}"
            self.stacks[key] = _Stack(name, role, None in place)
        stack = self.stacks[key]
        stack.arrays.append(array)
        return {"dtype": dtype, "variable": stack.name} | ({"entry": len(stack.arrays) - 1} if stack.stacked else {})


def _is_default(value: Any, of: Field[Any]) -> bool:
    default = of.default if of.default_factory is MISSING else of.default_factory()
    return type(value) is type(default) and value == default


def _joined(place: tuple[str | None, ...]) -> str:
    return ".".join(re.sub(r"\W+", "_", part, flags=re.ASCII)[:40] for part in place if part is not None)


def _write(file: netCDF4.Dataset, stack: _Stack, structured: bool) -> None:
    values = np.stack(stack.arrays) if stack.stacked else stack.arrays[0]
    axes, units, long_name = DESCRIBED.get(stack.role, ("", "", stack.name.replace(".", ": ").replace("_", " ")))
    axes = STRUCTURED_AXES.get(stack.role, axes) if structured else axes
    wanted = ["entry"] * stack.stacked + axes.split()
    if axes and len(wanted) < values.ndim:
        wanted.insert(stack.stacked, "draw")
    wanted = (wanted + [f"axis{i}" for i in range(len(wanted), values.ndim)])[: values.ndim]
    dimensions = []
    for name, size in zip(wanted, values.shape, strict=True):
        if name.startswith("axis") or (name in file.dimensions and len(file.dimensions[name]) != size):
            name = f"{name}_{size}"
        if name not in file.dimensions:
            file.createDimension(name, size)
        dimensions.append(name)
    if values.dtype.kind == "U":
        variable: Any = file.createVariable(stack.name, str, dimensions)
        variable[...] = values.astype(object)
    else:
        values = values.astype(np.int8) if values.dtype.kind == "b" else values
        checked = bool(dimensions)
        variable = file.createVariable(
            stack.name, values.dtype, dimensions, zlib=checked, fletcher32=checked, fill_value=False
        )
        variable[...] = values
    variable.setncatts({"long_name": long_name} | ({"units": units} if units else {}))


class _Unpacker:
    """Undoes `_Packer`."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self._arrays = arrays
        self._built: dict[int, Any] = {}

    def unpack(self, node: Any) -> Any:
        if isinstance(node, list):
            return tuple(map(self.unpack, node))
        if not isinstance(node, dict):
            return node
        if "float" in node:
            return float(node["float"])
        if "items" in node:
            return {self.unpack(key): self.unpack(value) for key, value in node["items"]}
        if "same_as" in node:
            return self._built[node["same_as"]]
        built = self._built[node["id"]] = self._object(node) if "type" in node else self._array(node)
        return built

    def _object(self, node: dict[str, Any]) -> Any:
        later = "which this release does not know. Upgrade."
        if (kind := TYPES.get(node["type"])) is None:
            raise InputError(f"it holds a part of type {node['type']!r}, {later}")
        known = {each.name for each in fields(kind)}
        if unknown := sorted(set(node["fields"]) - known):
            raise InputError(f"its {node['type']} has a setting {unknown[0]!r}, {later}")
        parts = node["fields"] | {name: value for name, value in node.get("described", {}).items() if name in known}
        return kind(**{name: self.unpack(value) for name, value in parts.items()})

    def _array(self, node: dict[str, Any]) -> NDArray[Any]:
        if "empty" in node:
            return np.array([], node["dtype"]).reshape(node["empty"])
        values = self._arrays[node["variable"]]
        return np.array(values[node["entry"]] if "entry" in node else values, node["dtype"])
