"""An import's data as the tables that `mse advise` reads, under the OM's own names. Users add each year's rows."""

import numpy as np
import pandas as pd

from mse.support.arrays import Array, Integers
from mse.vocabulary.samples import SampleTable
from operating_models.age_structured.model import AgeStructured

FOLDER = "advice_data"  # not data, which a TAF folder has already
NAMES = (
    *("catch", "indices", "catch_at_age", "survey_at_age"),
    *("natural_mortality", "catch_weight", "maturity", "stock_weight"),
)


def advice_tables(model: AgeStructured) -> dict[str, pd.DataFrame]:
    """Those of `NAMES` that it has. Fleets and indices are labels, for as headings some would be misread."""
    data = model.stock.counted
    tonnes = "landings" if model.tac_on == "landings" else "catch_t"
    tables = {"catch": _long(data.years, "fleet", data.fleets, tonnes, data.catch)}
    if data.series:
        tables["indices"] = _long(data.years, "index", data.series, "value", data.index)
    if surveys := [each for each in data.samples if each.kind == "survey"]:
        rows = pd.concat({each.name: _by_age(each) for each in surveys}, names=["survey"])
        tables["survey_at_age"] = rows.sort_index(axis=1).swaplevel().reset_index()
    for each in data.samples:
        if each.name == "fecundity":  # which users give as its two factors
            for name, field in (("maturity", "maturity"), ("stock_weight", "weight")):
                values = np.array([getattr(year, field) for year in model.past.at_age])
                tables[name] = _by_age(SampleTable("biology", name, data.years, values, each.bins)).reset_index()
        elif each.kind in ("ages", "biology"):
            tables[each.name or "catch_at_age"] = _by_age(each).reset_index()
    return tables


def _long(years: Integers, label: str, names: tuple[str, ...], heading: str, values: Array) -> pd.DataFrame:
    """From (year, name), without the gaps."""
    columns = {"year": np.repeat(years, len(names)), label: np.tile(names, len(years)), heading: values.ravel()}
    return pd.DataFrame(columns).dropna()


def _by_age(table: SampleTable) -> pd.DataFrame:
    return pd.DataFrame(table.values, pd.Index(table.years, name="year"), table.bins.astype(np.int64))
