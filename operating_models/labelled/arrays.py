"""Reading a dataset's variables as NumPy arrays, checked, with their axes in the schema's order."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError, require_known
from operating_models.labelled.labels import in_order, text
from operating_models.labelled.schema import DIMENSIONS, VARIABLES

ROUNDING = 1e-5  # shares that sum to 1 this nearly were printed to six digits, and are scaled to do so exactly


class Arrays:
    """An axis that a variable leaves out has length 1 in what `get` gives."""

    def __init__(self, dataset: xr.Dataset, years: Iterable[int] | None) -> None:
        if not isinstance(dataset, xr.Dataset):
            raise InputError(f"from_arrays takes an xarray Dataset; got a {type(dataset).__name__}.")
        require_known("variable", map(str, dataset.data_vars), sorted(VARIABLES))
        # Other coordinates are passed over, unless one looks like a variable that was misspelt.
        others = [str(name) for name in dataset.coords if name not in DIMENSIONS]
        require_known(
            "variable", [n for n in others if get_close_matches(n, VARIABLES, cutoff=0.85)], sorted(VARIABLES)
        )
        self.dataset, self.labels = in_order(dataset, years)
        self._values = {name: self._read(name) for name in VARIABLES if name in self}

    def __contains__(self, name: str) -> bool:
        return name in self.dataset.variables

    def shape(self, *dimensions: str) -> tuple[int, ...]:
        return tuple(len(self.labels[each]) for each in dimensions)

    def has(self, name: str, dimension: str) -> bool:
        return name in self and dimension in self.dataset[name].dims

    def place(self, name: str, position: Iterable[int], without: Iterable[str] = ()) -> str:
        """Where a position in the variable's array is, as " at stock 'east', age '3'"."""
        dimensions = zip(VARIABLES[name].dimensions, position, strict=True)
        parts = [f"{d} {self.labels[d][i]!r}" for d, i in dimensions if self.has(name, d) and d not in without]
        return f" at {', '.join(parts)}" if parts else ""

    def _read(self, name: str) -> NDArray[Any]:
        variable, rule = self.dataset[name].variable, VARIABLES[name]
        for dimension in variable.dims:
            if dimension not in rule.dimensions:
                raise InputError(f"{name} cannot vary by {dimension}. It may have: {', '.join(rule.dimensions)}.")
        if "index" in rule.dimensions and not self.labels["index"] and variable.size:
            raise InputError(f"{name} is given, but there is no index. Name the indices in a dimension 'index'.")
        for dimension in rule.needs:
            if dimension not in variable.dims and len(self.labels[dimension]) > 1:
                raise InputError(f"{name} needs the dimension {dimension!r}: it cannot be the same for each.")
        sizes = {dimension: variable.sizes.get(dimension, 1) for dimension in rule.dimensions}
        values = np.asarray(variable.set_dims(sizes).values)
        if rule.text and set(variable.dims) <= set(rule.dimensions[:1]):
            return np.vectorize(text, otypes=[object])(values)
        if values.dtype.kind not in "biuf":
            raise InputError(f"{name} must hold numbers; it holds {values.dtype}.")
        values = values.astype(float, order="C")
        missing = np.isnan(values) & (name != "observed_index")
        for position in np.argwhere(missing)[:1]:
            raise InputError(
                f"{name} is NaN{self.place(name, position)}. If arrays with different labels were joined, "
                "xarray has filled the gaps with NaN."
            )
        for position in np.argwhere(np.isinf(values) | (values < rule.low) | (values > rule.high))[:1]:
            limits = (
                f"from {rule.low:g} to {rule.high:g}" if rule.high < np.inf else f"finite, and {rule.low:g} or more"
            )
            raise InputError(f"{name} is {values[*position]:g}{self.place(name, position)}; it must be {limits}.")
        return values

    def get(self, name: str, default: Any = None) -> Array:
        """The variable, or else `default`, or else an error."""
        if name in self:
            return self._values[name]
        if default is None:
            raise InputError(
                f"The dataset needs a variable {name!r}, by any of: {', '.join(VARIABLES[name].dimensions)}."
            )
        default = np.asarray(default)
        return default.reshape((1,) * (len(VARIABLES[name].dimensions) - default.ndim) + default.shape)

    def whole(self, name: str, default: Any = None) -> Array:
        """As `get`, at full length along every axis but that of draws."""
        values, dimensions = self.get(name, default), VARIABLES[name].dimensions
        shape = [len(values) if each == "draw" else len(self.labels[each]) for each in dimensions]
        return np.array(np.broadcast_to(values, shape), order="C")

    def source(self, name: str, year: int | None) -> str:
        """The variable that holds `name` in the past year of this position, or in projection if None."""
        return f"future_{name}" if year is None and f"future_{name}" in self else name

    def in_year(self, name: str, year: int | None, default: Any = None) -> Array:
        """As `whole`, in one year as `source` takes it. `default` has no axis of years."""
        source, future = self.source(name, year), VARIABLES[f"future_{name}"].dimensions
        if source not in self and default is not None:
            values = np.asarray(default, dtype=float)
            values = values.reshape((1,) * (len(future) - values.ndim) + values.shape)
        elif source == name:
            values = self.get(name)[:, year if year is not None and self.has(name, "year") else -1]
        else:
            values = self.get(source)
        return np.broadcast_to(values, (len(values), *self.shape(*future[1:])))

    def require_sums(self, name: str, over: tuple[str, ...], or_zero: bool = False) -> None:
        """Refuse shares that do not sum to 1 over those of these dimensions that the variable has."""
        if name not in self:
            return
        sums = self.get(name).sum(axis=tuple(map(VARIABLES[name].dimensions.index, over)), keepdims=True)
        for position in np.argwhere((np.abs(sums - 1) > ROUNDING) & ~((sums == 0) & or_zero))[:1]:
            summed = " and ".join(each for each in over if self.has(name, each))
            raise InputError(
                f"{name} must sum to 1{f' over {summed}' if summed else ''}; it sums to {sums[*position]:.6g}"
                f"{self.place(name, position, over)}."
            )

    def fractions(self, name: str) -> tuple[float, ...]:
        """Shares along one dimension, equal by default."""
        values = self.whole(name, 1.0)
        if name in self and abs(values.sum() - 1) > ROUNDING:
            raise InputError(f"{name} must sum to 1; it sums to {values.sum():.6g}.")
        return tuple((values / values.sum()).tolist())

    def seasons(self, name: str) -> Integers:
        """The positions of the seasons that a variable names; the first by default."""
        known = self.labels["season"]
        chosen = self.whole(name, known[0])
        self._require_labels(name, chosen, "season")
        return np.array([known.index(label) for label in chosen], dtype=np.int64)

    def members(self, name: str) -> Mask:
        """The areas or stocks of each fleet or index, from one label each or from true and false. All by default."""
        owner, kind = VARIABLES[name].dimensions
        values = self.whole(name, True)
        if values.dtype == object:
            self._require_labels(name, values[:, 0], kind, "")
            return np.asarray((values == np.array(self.labels[kind], dtype=object)) | (values == ""))
        if np.any((values != 0) & (values != 1)):
            raise InputError(f"{name} by {kind} must be true or false.")
        for i in np.flatnonzero(~values.any(axis=1)):
            raise InputError(f"{name} gives {owner} {self.labels[owner][i]!r} no {kind}.")
        return values > 0

    def _require_labels(self, name: str, chosen: NDArray[Any], kind: str, *others: str) -> None:
        owner = VARIABLES[name].dimensions[0]
        for whose, label in zip(self.labels[owner], chosen, strict=True):
            try:
                require_known(kind, [] if label in others else [str(label)], self.labels[kind])
            except InputError as error:
                raise InputError(f"{name} of {owner} {whose!r}: {error}") from None
