"""The tables and figures of a study's fitted operating models."""

from pathlib import Path
from typing import Any

import pandas as pd

from mse.engine.fitted import FittedStudy
from mse.support.files import file_stem, write_csv
from mse.vocabulary.stock import Stock


def estimates(stock: Stock) -> dict[str, float]:
    """Reference points, depletion in the last year of data, and the fit's own estimates, which take precedence."""
    points = stock.reference.medians()
    depletion = stock.fit.estimates.get("depletion", stock.biomass[-1] / points["B0"])
    relative = depletion * points["B0"] / points["B_MSY"]
    status = {"depletion": depletion, "b_over_bmsy": relative, "depletion_year": float(stock.data.years[-1])}
    return {**points, **status, **stock.fit.estimates}


def write_conditioning(fitted: FittedStudy, folder: Path, figures: bool) -> None:
    models = {label: stressed.model for label, stressed in fitted.models.items()}
    weights = fitted.study.om_weights()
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
            **{name: pd.DataFrame(dict(columns)) for name, columns in fit.tables.items()},
        }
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
