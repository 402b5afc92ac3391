"""Solving for a rule's control parameters."""
