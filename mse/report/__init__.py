"""The report for a meeting: one page that works offline, and a folder of figures."""

from typing import TYPE_CHECKING

from mse.lazy import exports

if TYPE_CHECKING:
    from mse.report.page import write_report as write_report

__all__, __getattr__ = exports(__name__, {"page": ["write_report"]})
