"""A biomass model of two seasons, in which fishing on the spawning grounds disturbs recruitment."""
