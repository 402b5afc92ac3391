"""The age-structured operating model: one or two sexes, any fleets, Baranov or harvest-rate catch."""
