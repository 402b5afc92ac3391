"""Assessments that were saved from R: FLR's stocks and indices, and SAM's fits. R is not needed, and nothing is run."""

from operating_models.importers.ices.r.stream import is_r_file
from operating_models.importers.ices.r.workspace import read_source, read_surveys

__all__ = ["is_r_file", "read_source", "read_surveys"]
