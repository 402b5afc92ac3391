"""figures/, where a user's own files may lie beside the report's."""

import logging
from collections.abc import Iterable
from pathlib import Path

from PIL import Image

from mse.support.files import atomic

log = logging.getLogger("mse")


def mark(name: str) -> dict[str, str]:
    """The PNG metadata by which a report knows its own figure. A copy under another name is the user's."""
    return {"Software": "mse report", "Title": name}


def _is_marked(path: Path) -> bool:
    try:
        with Image.open(path, formats=["PNG"]) as image:
            return mark(path.name).items() <= image.info.items()
    except (OSError, ValueError, Image.DecompressionBombError):
        return False


def own_figures(folder: Path) -> list[Path]:
    """The figures that an earlier report wrote in `folder`."""
    return [path for path in folder.glob("*.png") if _is_marked(path)]


def remove_figures(folder: Path) -> None:
    """Delete the figures of an earlier report, and nothing else."""
    for path in own_figures(folder):
        path.unlink()


def replace_figures(folder: Path, pictures: Iterable[tuple[str, bytes]]) -> None:
    """An earlier report's figures go only as new ones take their place, or once all are drawn."""
    earlier = set(own_figures(folder))
    for name, picture in pictures:
        path = folder / name
        if path.exists() and path not in earlier:
            log.warning("%s is not from a report, so it is kept, and not drawn anew.", path)
        else:
            with atomic(path) as scratch:
                scratch.write_bytes(picture)
            earlier.discard(path)
    for path in earlier:
        path.unlink()
