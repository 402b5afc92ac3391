"""The closed loop over one block of replicates."""
