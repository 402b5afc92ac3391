"""`export_results`: the choice of format, and the care not to overwrite."""

from pathlib import Path

from mse.export import slick, spreadsheets, tables
from mse.plots.paths import trajectory_names
from mse.report.source import Results, home, opened, require_folder
from mse.support.errors import InputError, require_known, require_whole
from mse.support.files import require_replaceable

_FILES = {
    "csv": [f"{name}.csv" for name in tables.NAMES],
    "xlsx": ["results.xlsx"],
    "slick": ["slick.rds", "slick.R"],
}


def export_results(
    path: Results,
    format: str,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    trajectories: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    """Write results as "csv", "xlsx" or "slick". Returns the files written.

    path: a results file or its folder, or a dataset of results, or a selection from one.
    out: the folder. By default export/ beside the results file; any other dataset gets a folder of its own.
    replicates: write the values of only so many replicates. Summaries always count them all.
    trajectories: csv and xlsx also get every replicate's values by year. Slick gets them in any case.
    overwrite: replace an earlier export in this format.
    """
    require_known("format", [format], _FILES)
    if replicates is not None:
        require_whole("replicates", replicates, 1)
    with opened(path) as results:
        folder = Path(out) if out else home(path, results) / "export"
        require_folder(folder)
        files = [folder / name for name in _FILES[format]]
        if (taken := [each for each in files if each.exists()]) and not overwrite:
            raise InputError(f"{taken[0]} exists. Give another --out, or --overwrite to replace it.")
        require_replaceable(files)
        if trajectories and not trajectory_names(results):
            raise InputError("These results hold no trajectories. Run again without --statistics-only.")
        count = min(replicates or results.sizes["replicate"], results.sizes["replicate"])
        if format == "slick":
            slick.write(results, count, *files)
        elif format == "xlsx":
            spreadsheets.require_room(tables.rows_per_replicate(results, trajectories), count)
            spreadsheets.write_workbook(tables.all_tables(results, count, trajectories), *files)
        else:
            spreadsheets.write_csvs(tables.all_tables(results, count, trajectories), files)
    return [each for each in files if each.exists()]
