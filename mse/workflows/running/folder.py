"""The files beside results.nc that are made from it, and must not outlive it."""

from pathlib import Path

from mse.support import netcdf
from mse.support.errors import InputError
from mse.support.files import in_use, in_use_message, require_replaceable

_DERIVED = ("statistics.csv", "effort_limits.csv", "report.html")


def require_free(results: Path) -> None:
    """Refuse if the results, or anything made from them, are held open by another program."""
    if in_use(results):
        netcdf.let_go(results)
    require_replaceable([results, *map(results.with_name, _DERIVED)])


def make_way(results: Path) -> None:
    """Remove what was made from the old results. They themselves stay, and can make it all again, if this fails."""
    try:
        require_free(results)
        for name in _DERIVED:
            results.with_name(name).unlink(missing_ok=True)
        if results.with_name("figures").is_dir():
            from mse.report.folder import remove_figures

            remove_figures(results.with_name("figures"))
    except InputError as error:  # now a failure of the system, after which finished work is kept
        raise PermissionError(str(error)) from None
    except PermissionError as error:
        raise PermissionError(in_use_message(Path(error.filename or results.parent))) from error
