"""A state-space assessment of the form of SAM, on data alone. docs/state_space.md has the equations."""
