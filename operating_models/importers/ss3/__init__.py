"""Importing a Stock Synthesis assessment from its Report.sso."""

from operating_models.importers.ss3.stock import import_stock

__all__ = ["import_stock"]
