"""Operating models, and the assessments and importers that condition them."""
