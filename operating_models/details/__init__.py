"""What the figures of a fit or an import are drawn from. It travels with the OM, so a saved OM can still draw them."""
