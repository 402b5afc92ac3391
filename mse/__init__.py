"""Management strategy evaluation for fisheries."""

import lazy_loader

from mse.support import moved

__version__ = "1.1.0"

# __init__.pyi lists the public names. Each is loaded on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

moved.keep_importable()
