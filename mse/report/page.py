"""`write_report`: from results to report.html and figures/."""

import base64
import json
import logging
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from mse.analysis.basis import basis_notes
from mse.analysis.first_advice import advice_by_rule
from mse.analysis.parts import family_names
from mse.analysis.plain import statistic_words
from mse.analysis.remarks import remarks
from mse.analysis.selection import selection_note
from mse.analysis.summary import failures, labels
from mse.engine.results.store import record
from mse.plots.crowding import readable
from mse.plots.paths import kobe_parts, trajectory_names
from mse.report import findings
from mse.report.folder import own_figures, replace_figures
from mse.report.painter import Painter
from mse.report.payload import payload
from mse.report.source import Results, home, is_stored_in, opened, require_folder
from mse.report.tables import TABLES
from mse.support.errors import InputError
from mse.support.files import require_replaceable, write_text
from mse.support.numerals import number
from mse.support.phrases import counted

MOST_BYTES = 15_000_000
_SPARE_BYTES = 5_000  # for the page to say what it leaves out
_STYLES = ("base", "report", "print")
_SCRIPTS = (
    *("formats", "elements", "drawing"),  # which know no study
    *("numbers", "wording", "terms", "tables", "performance"),
    *("charts", "statistics", "time", "kobe", "fits"),
    *("printing", "controls"),
)
_SELECTION = b'<meta name="mse" content="selection">'  # as in the template


def write_report(path: Results, *, out: str | Path | None = None) -> Path:
    """Write report.html and figures/, from the results alone. Returns the page's path.

    path: a results file or its folder, or a dataset of results, or a selection from one.
    out: the folder. By default that of the results file; any other dataset gets a folder of its own.
    """
    with opened(path) as results:
        folder = Path(out) if out else home(path, results)
        require_folder(folder)
        if out:
            _require_own(folder, results)
        return write_into(folder, results)


def write_into(folder: Path, results: xr.Dataset, painter: Painter | None = None) -> Path:
    """painter: one that has begun on these results."""
    require_replaceable([folder / "report.html", *own_figures(folder / "figures")])
    page = _page(results)
    if (size := len(page.encode())) > MOST_BYTES:
        raise InputError(
            f"The report would take {size / 1e6:,.0f} MB, past its limit of 15, for there are too many OMs, rules "
            "and statistics. The results are whole: use `mse export` or mse.plots, and run with --no-report."
        )
    write_text(folder / "report.html", page)
    write_figures(results, folder / "figures", painter)
    return folder / "report.html"


def write_figures(results: xr.Dataset, folder: Path, painter: Painter | None) -> None:
    for note in readable(results)[1]:
        logging.getLogger("mse").info("In most of %s: %s", folder, note)
    if drawn := painter and painter.pictures():
        replace_figures(folder, drawn.items())
    else:
        from mse.report.figures import pictures  # which loads matplotlib

        replace_figures(folder, pictures(results))


def _require_own(folder: Path, results: xr.Dataset) -> None:
    """A report must not pass for that of the results beside it, nor a selection's replace a whole run's."""
    stored, page = folder / "results.nc", folder / "report.html"
    if stored.is_file() and not is_stored_in(stored, results):
        raise InputError(f"{stored} holds other results than these, and the report there is theirs. Give another out=.")
    if not stored.is_file() and selection_note(results) and page.is_file() and _SELECTION not in page.read_bytes():
        raise InputError(f"{page} is not the report of a selection, as this would be. Give another out=, or delete it.")


def _cell(value: Any) -> str:
    return number(value) if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)


def _error_picture(results: xr.Dataset) -> str:
    from mse.plots.assessment import assessment_error  # which loads matplotlib
    from mse.plots.style import png

    return base64.b64encode(png(assessment_error(results))).decode()


def _page(results: xr.Dataset) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": _cell, "counted": counted, "percent": "{:.0%}".format}
    template, data = environment.get_template("report.html"), payload(results)
    contents = _contents(results) | {
        "style": _joined_assets(_STYLES, "css"),
        "plotly": (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        "script": _joined_assets(_SCRIPTS, "js"),
    }
    page = template.render(contents, data=data)
    # The notes and tables of very many OMs can leave the charts less than their usual room.
    if (excess := len(page.encode()) - MOST_BYTES) > 0:
        page = template.render(contents, data=payload(results, len(json.dumps(data)) - excess - _SPARE_BYTES))
    return page


def _joined_assets(names: tuple[str, ...], suffix: str) -> str:
    assets = files("mse.report") / "assets"
    return "\n".join((assets / f"{name}.{suffix}").read_text(encoding="utf-8") for name in names)


def _contents(results: xr.Dataset) -> dict[str, Any]:
    warnings, notes, routine_notes = remarks(results)
    errors, peaks = findings.error_table(results), family_names(results, labels(results, "event"))
    return {
        "title": results.attrs["title"],
        "is_selection": bool(selection_note(results)),
        "opening": findings.sentences(results),
        "first_advice": advice_by_rule(results),
        "warnings": warnings,
        "notes": notes,
        "routine_notes": routine_notes,
        "failures": failures(results),
        "tracebacks": record(results, "failures"),
        "biased": [statistic_words(results, name, whose=False).title for name in peaks],
        "basis": basis_notes(results),
        "has_trajectories": bool(trajectory_names(results)),
        "has_kobe": bool(kobe_parts(results)),
        "limits": findings.effort_table(results),
        "ranking": findings.ranking_table(results),
        "fits": findings.fit_table(results),
        "errors": errors,
        "error_picture": _error_picture(results) if errors else "",
        "tables": {name: table(results) for name, table in TABLES.items()},
        "units": {name: results[name].attrs["units"] for name in ("B0", "MSY", "B_MSY", "F_MSY")},
        "settings": json.dumps(record(results, "settings"), indent=1, ensure_ascii=False),
    }
