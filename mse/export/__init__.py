"""Results in the formats of other programs."""

from mse.export.formats import export_results

__all__ = ["export_results"]
