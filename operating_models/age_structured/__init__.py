"""The age-structured operating model: any stocks, areas, seasons and fleets, with Baranov or harvest-rate catch."""
