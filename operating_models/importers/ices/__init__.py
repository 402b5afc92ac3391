"""Importing an ICES assessment from its Lowestoft files and its estimated numbers and fishing mortality."""

from operating_models.importers.ices.stock import import_stock

__all__ = ["import_stock"]
