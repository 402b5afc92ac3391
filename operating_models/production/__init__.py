"""The surplus-production operating model, for stocks with only catches and indices."""
