"""Harvest rules."""
