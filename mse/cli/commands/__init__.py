"""One module for each command of `mse`, holding a function `command`. Heavy imports go inside it."""
