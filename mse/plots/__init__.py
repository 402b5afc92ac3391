"""Figures of results. docs/report.md describes each.

They weight over the reference set unless given one `om`. To show fewer rules, pass
`results.sel(procedure=[...])`; each keeps its colour. Of more than 40, a figure shows 20, and says so.
"""

from typing import TYPE_CHECKING

from mse.lazy import exports

if TYPE_CHECKING:
    from mse.plots.effort import effort_curves as effort_curves
    from mse.plots.effort import effort_risk as effort_risk
    from mse.plots.performance import by_om as by_om
    from mse.plots.performance import comparison as comparison
    from mse.plots.projections import fans as fans
    from mse.plots.projections import medians as medians
    from mse.plots.scatter import trade_off as trade_off
    from mse.plots.status import kobe as kobe
    from mse.plots.status import kobe_by_year as kobe_by_year
    from mse.plots.status import yearly_risk as yearly_risk

__all__, __getattr__ = exports(
    __name__,
    {
        "effort": ["effort_curves", "effort_risk"],
        "performance": ["by_om", "comparison"],
        "projections": ["fans", "medians"],
        "scatter": ["trade_off"],
        "status": ["kobe", "kobe_by_year", "yearly_risk"],
    },
)
