"""`mse explore`: what-if answers from the real engine, on a local page."""
