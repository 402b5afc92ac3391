"""The tables and figures of a study's fitted operating models."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.engine.fitted import FittedStudy
from mse.support.files import file_stem, write_csv
from mse.vocabulary.stock import Stock

_ON_BASIS = ("MSY", "B_MSY", "F_MSY", "b_over_bmsy")


def estimates(stock: Stock) -> dict[str, float]:
    """Reference points, depletion in the last year of data, and the fit's own estimates, which take precedence."""
    points = stock.reference.medians()
    depletion = stock.fit.estimates.get("depletion", stock.biomass[-1] / points["B0"])
    return {**_with_status(points, depletion, stock), **stock.fit.estimates}


def stock_estimates(stock: Stock) -> dict[str, dict[str, float]]:
    """For each of an OM's several stocks, its reference points and its status in the last year of data."""
    found = {}
    for name, component in stock.stocks.items():
        points, depletion = component.reference.medians(), float(component.depletion[-1])
        found[name] = _with_status(points, depletion, stock)
    return found


def _with_status(points: dict[str, float], depletion: float, stock: Stock) -> dict[str, float]:
    with np.errstate(divide="ignore", invalid="ignore"):
        relative = float(np.divide(depletion * points["B0"], points["B_MSY"]))
    return {**points, "depletion": depletion, "b_over_bmsy": relative, "depletion_year": float(stock.data.years[-1])}


def _stock_tables(stock: Stock) -> dict[str, pd.DataFrame]:
    if not stock.stocks:
        return {}
    rows = [(name, *item) for name, own in stock_estimates(stock).items() for item in own.items()]
    past = [pd.DataFrame({"stock": name, "year": stock.data.years, **own.past}) for name, own in stock.stocks.items()]
    return {
        "stock_estimates": pd.DataFrame(rows, columns=["stock", "quantity", "value"]),
        "stock_history": pd.concat(past),
    }


def write_conditioning(fitted: FittedStudy, folder: Path, figures: bool) -> None:
    models = {label: stressed.model for label, stressed in fitted.models.items()}
    weights = fitted.study.om_weights()
    with_basis = any(model.stock.basis != "MSY" for model in models.values())
    tables: dict[str, list[pd.DataFrame]] = {}
    for label, model in models.items():
        stock, fit = model.stock, model.stock.fit
        diagnostics = [("method", fit.method), *fit.diagnostics.items(), *(("warning", each) for each in fit.warnings)]
        own = {
            "estimates": pd.DataFrame(
                [*estimates(stock).items(), ("weight", weights[label])], columns=["quantity", "value"]
            ),
            "intervals": pd.DataFrame(
                [(name, *ends) for name, ends in fit.intervals.items()], columns=["quantity", "lower", "upper"]
            ),
            "diagnostics": pd.DataFrame(diagnostics, columns=["diagnostic", "value"]),
            "history": pd.DataFrame({"year": stock.data.years, "biomass": stock.biomass}),
            **_stock_tables(stock),
            **{name: pd.DataFrame(dict(columns)) for name, columns in fit.tables.items()},
        }
        for name in ("estimates", "stock_estimates") if with_basis else ():
            if name in own:
                own[name]["basis"] = np.where(own[name].quantity.isin(_ON_BASIS), stock.basis, "")
        for name, table in own.items():
            table.insert(0, "om", label)
            tables.setdefault(name, []).append(table)
    for name, parts in tables.items():
        write_csv(folder / f"{file_stem(name, tables)}.csv", pd.concat(parts))
    if figures:
        from mse.plots.style import save

        for label, model in {id(model): (label, model) for label, model in reversed(models.items())}.values():
            drawn: dict[str, Any] = getattr(model, "figures", dict)()
            for name, figure in drawn.items():
                save(figure, folder / "fits" / f"{file_stem(label, models)}_{file_stem(name, drawn)}.png")
