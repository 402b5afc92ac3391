"""Figures of results. docs/figures.md describes each.

They weight over the reference set unless given one `om`. To show fewer rules, pass
`results.sel(procedure=[...])`; each keeps its colour. Of more than 40, a figure shows 20, and says so.
"""

import lazy_loader

# __init__.pyi lists the public names. Each is loaded on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
