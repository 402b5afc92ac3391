"""Small variables of results.nc, each with its units and long name."""

from typing import Any

import numpy as np
import xarray as xr


def variable(dimensions: Any, values: Any, units: str, long_name: str) -> xr.Variable:
    return xr.Variable(dimensions, values, {"units": units, "long_name": long_name})


def text_variable(dimension: str, values: Any, long_name: str) -> xr.Variable:
    return variable(dimension, np.array(list(values), dtype=str), "1", long_name)
