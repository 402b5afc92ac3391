"""The libraries that only fitting needs, and that some computers cannot have."""

from importlib import import_module

from mse.support.errors import InputError


def require_library(name: str) -> None:
    """Refuse to go on without "JAX" or "NumPyro"."""
    try:
        import_module(name.lower())
    except (ImportError, RuntimeError) as error:  # the second is JAX on a processor that it does not support
        raise InputError(
            f"This fit needs {name}, which cannot be loaded ({error}). Try `pip install jax numpyro`. JAX has no "
            "build for Intel Macs or ARM Windows: there, fit on another computer, keep the OM with "
            "operating_models.save_model, and open it with load_model. Imported and specified OMs need no fit."
        ) from None
