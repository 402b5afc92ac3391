"""The stochastic reference points of a study, as tables, figures and files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from mse.fitting.stock_recruit import Curves, Pairs
from mse.support.errors import InputError
from mse.support.files import file_stem, require_replaceable, write_csv, write_text
from mse.vocabulary.stock import Stock

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS_FILE = "reference_points.csv"
_FILES = (POINTS_FILE, "by_f.csv", "curves.csv", "notes.txt")
_FIGURES = ("*_against_f.png", "*_stock_recruit.png")


@dataclass(frozen=True, eq=False)
class Found:
    """Of one OM. `pairs`, the part of them that was `fitted`, and `curves` are None if it kept its own recruitment."""

    points: pd.Series
    by_f: pd.DataFrame
    stock: Stock
    pairs: Pairs | None
    fitted: Pairs | None
    curves: Curves | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def require_free(folder: Path, overwrite: bool) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give a folder to --out.")
    taken = [folder / name for name in _FILES if (folder / name).exists()]
    if taken and not overwrite:
        raise InputError(f"{taken[0]} exists. Give another --out, or --overwrite to replace it.")
    require_replaceable(taken)


@dataclass(frozen=True, eq=False)
class StochasticPoints:
    """What `stochastic_reference_points` returns. docs/reference_points.md describes the columns."""

    _found: Mapping[str, Found]

    @property
    def points(self) -> pd.DataFrame:
        """A row for each OM."""
        rows = {label: each.points.to_dict() for label, each in self._found.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("om")

    @property
    def by_f(self) -> pd.DataFrame:
        """Risk, and the spread of yield, SSB and recruits, at each level of F."""
        return _stacked({label: each.by_f for label, each in self._found.items()})

    @property
    def curves(self) -> pd.DataFrame:
        """Each draw's stock-recruit curve."""
        fitted = {label: each.curves for label, each in self._found.items() if each.curves}
        return _stacked(
            {label: pd.DataFrame(vars(each)).rename(columns={"name": "curve"}) for label, each in fitted.items()}
        )

    @property
    def notes(self) -> dict[str, tuple[str, ...]]:
        return {label: each.notes for label, each in self._found.items()}

    @property
    def warnings(self) -> dict[str, tuple[str, ...]]:
        return {label: each.warnings for label, each in self._found.items()}

    def __repr__(self) -> str:
        return self.points.filter(regex="^(?!.*_error$)(F|MSY|B_)").to_string(float_format="{:,.3f}".format)

    def figures(self) -> dict[str, Figure]:
        from mse.workflows.reference_points import figures

        drawn = {}
        for label, each in self._found.items():
            stem = file_stem(label, self._found)
            drawn[f"{stem}_against_f"] = figures.against_f(each.points, each.by_f, each.stock, label)
            if each.pairs and each.fitted and each.curves:
                drawn[f"{stem}_stock_recruit"] = figures.fits(each.pairs, each.fitted, each.curves, each.stock, label)
        return drawn

    def write(self, folder: str | Path, *, overwrite: bool = False, figures: bool = True) -> None:
        """The points are written last, so that a folder that has them is whole."""
        folder = Path(folder)
        require_free(folder, overwrite)
        if (folder / POINTS_FILE).exists():
            for pattern in (*_FILES, *_FIGURES):
                for path in folder.glob(pattern):
                    path.unlink()
        if figures:
            from mse.plots.style import save

            for name, figure in self.figures().items():
                save(figure, folder / f"{name}.png")
        said = [
            f"OM {label}: {text}\n"
            for label, each in self._found.items()
            for text in (*(f"WARNING: {warning}" for warning in each.warnings), *each.notes)
        ]
        write_text(folder / "notes.txt", "".join(said))
        write_csv(folder / "by_f.csv", self.by_f)
        if len(curves := self.curves):
            write_csv(folder / "curves.csv", curves)
        write_csv(folder / POINTS_FILE, self.points.reset_index())


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    if not tables:
        return pd.DataFrame()
    return pd.concat(tables, names=["om"]).reset_index("om").reset_index(drop=True)
