"""What the results say, a topic to a module. `mse.analysis.opening` puts them in order."""
