"""Running a study in blocks: in parallel, on a cluster, and again after an interruption."""
