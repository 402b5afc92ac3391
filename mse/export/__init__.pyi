from .formats import export_results as export_results
