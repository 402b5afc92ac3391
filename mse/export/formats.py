"""`export_results`: the choice of format, and the care not to overwrite."""

from pathlib import Path

from mse.engine.results.store import open_results
from mse.export import slick, spreadsheets, tables
from mse.plots.paths import trajectory_names
from mse.support.errors import InputError, require_known, require_whole
from mse.support.files import require_replaceable

_FILES = {
    "csv": [f"{name}.csv" for name in tables.NAMES],
    "xlsx": ["results.xlsx"],
    "slick": ["slick.rds", "slick.R"],
}


def export_results(
    path: str | Path,
    format: str,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    trajectories: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    """Write a results file as "csv", "xlsx" or "slick". Returns the files written.

    out: the folder. By default export/ beside the file.
    replicates: write the values of only so many replicates. Summaries always count them all.
    trajectories: csv and xlsx also get every replicate's values by year. Slick gets them in any case.
    overwrite: replace an earlier export in this format.
    """
    require_known("format", [format], _FILES)
    if replicates is not None:
        require_whole("replicates", replicates, 1)
    folder = Path(out) if out else (Path(path) if Path(path).is_dir() else Path(path).parent) / "export"
    with open_results(path) as results:
        if any(each.exists() and not each.is_dir() for each in (folder, *folder.parents)):
            raise InputError(f"{folder} cannot be a folder, for a file is in the way. Give another --out.")
        files = [folder / name for name in _FILES[format]]
        if (taken := [each for each in files if each.exists()]) and not overwrite:
            raise InputError(f"{taken[0]} exists. Give another --out, or --overwrite to replace it.")
        require_replaceable(files)
        if trajectories and not trajectory_names(results):
            raise InputError(f"{path} holds no trajectories. Run again without --statistics-only.")
        count = min(replicates or results.sizes["replicate"], results.sizes["replicate"])
        if format == "slick":
            slick.write(results, count, *files)
        elif format == "xlsx":
            spreadsheets.require_room(tables.rows_per_replicate(results, trajectories), count)
            spreadsheets.write_workbook(tables.all_tables(results, count, trajectories), *files)
        else:
            spreadsheets.write_csvs(tables.all_tables(results, count, trajectories), files)
    return [each for each in files if each.exists()]
