"""The optimiser, the sampler and the cache that every assessment shares."""
