"""figures/, where a user's own files may lie beside the report's."""

from pathlib import Path

from PIL import Image


def mark(path: Path) -> dict[str, str]:
    """The PNG metadata by which a report knows its own figure. A copy under another name is the user's."""
    return {"Software": "mse report", "Title": path.name}


def _is_marked(path: Path) -> bool:
    try:
        with Image.open(path, formats=["PNG"]) as image:
            return mark(path).items() <= image.info.items()
    except (OSError, ValueError, Image.DecompressionBombError):
        return False


def own_figures(folder: Path) -> list[Path]:
    """The figures that an earlier report wrote in `folder`."""
    return [path for path in folder.glob("*.png") if _is_marked(path)]


def remove_figures(folder: Path) -> None:
    """Delete the figures of an earlier report, and nothing else."""
    for path in own_figures(folder):
        path.unlink()
