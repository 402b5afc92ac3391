"""ICES's stochastic reference points, from long projections of an OM at fixed levels of F."""
