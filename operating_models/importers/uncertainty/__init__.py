"""An assessment's uncertainty as draws of its OM, whatever the format. docs/import_uncertainty.md has the methods."""
