"""The study, the closed loop, and the results file."""
