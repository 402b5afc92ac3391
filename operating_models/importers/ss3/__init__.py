"""Importing a Stock Synthesis 3.30 assessment from its Report.sso."""

from operating_models.importers.ss3.stock import import_stock

__all__ = ["import_stock"]
