"""Importing an ICES assessment from its folder, or from the FLStock or SAM fit that R saved."""

from operating_models.importers.ices.stock import import_stock

__all__ = ["import_stock"]
