"""Operating models, and the assessments and importers that condition them."""

import lazy_loader

# __init__.pyi lists the public names. Each is loaded on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
