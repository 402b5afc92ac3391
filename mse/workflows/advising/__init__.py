"""Applying an adopted rule to real observations."""
