"""The length-based spawning potential ratio of Hordyk et al. (2016), doi:10.1139/cjfas-2015-0422."""
