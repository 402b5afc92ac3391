"""What a user sets out to do: run, condition, tune, advise."""
