"""Starting points for `mse new`. Their tables are simulated, from no real stock."""
