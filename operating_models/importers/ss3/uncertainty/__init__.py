"""The uncertainty of a Stock Synthesis run: its MCMC chain, its Hessian's correlations, or its standard errors."""
