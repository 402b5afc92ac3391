"""`write_report`: from a results file to report.html and figures/."""

import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from mse.analysis.effort import effort_limits
from mse.analysis.summary import caveats, failures, labels
from mse.engine.results.store import open_results, record
from mse.plots import wording
from mse.plots.paths import has_kobe, trajectory_names
from mse.report.figures import write_figures
from mse.report.folder import own_figures
from mse.report.payload import payload
from mse.report.tables import TABLES
from mse.statistics.statistic import PEAK_BIAS
from mse.support.errors import InputError
from mse.support.files import require_replaceable, write_text
from mse.support.numerals import number

MOST_BYTES = 15_000_000
_SCRIPTS = ("numbers", "elements", "tables", "drawing", "statistics", "time", "controls")


def write_report(path: str | Path) -> Path:
    """Write report.html and figures/ beside a results file, from that file alone. Returns the page's path."""
    folder = Path(path) if Path(path).is_dir() else Path(path).parent
    with open_results(path) as results:
        require_replaceable([folder / "report.html", *own_figures(folder / "figures")])
        page = _page(results)
        if (size := len(page.encode())) > MOST_BYTES:
            raise InputError(
                f"The report would take {size / 1e6:,.0f} MB, past its limit of 15, for there are too many OMs, rules "
                "and statistics. The results are whole: use `mse export` or mse.plots, and run with --no-report."
            )
        write_text(folder / "report.html", page)
        write_figures(results, folder / "figures")
    return folder / "report.html"


def _cell(value: Any) -> str:
    return number(value) if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)


def _page(results: xr.Dataset) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": _cell, "effort_limit": wording.effort_limit}
    assets, (warnings, notes) = files("mse.report") / "assets", caveats(results)
    return environment.get_template("report.html").render(
        title=results.attrs["title"],
        data=payload(results),
        tables={name: table(results) for name, table in TABLES.items()},
        warnings=warnings,
        notes=notes,
        failures=failures(results),
        tracebacks=record(results, "failures"),
        peak_bias=PEAK_BIAS,
        limits=effort_limits(results),
        flag_definitions=dict(zip(labels(results, "flag"), results.flag_definition.values, strict=True)),
        units={name: results[name].attrs["units"] for name in ("B0", "MSY", "B_MSY", "F_MSY")},
        has_trajectories=bool(trajectory_names(results)),
        has_kobe=has_kobe(results),
        settings=json.dumps(record(results, "settings"), indent=1, ensure_ascii=False),
        style=(assets / "report.css").read_text(encoding="utf-8"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        script="\n".join((assets / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS),
    )
