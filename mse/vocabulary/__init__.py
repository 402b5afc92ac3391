"""What users' rules, operating models and statistics meet."""
