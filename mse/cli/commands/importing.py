"""`mse import`.

An importer is an entry point of the group `mse.importers`: a function of the source and of keyword options. What it
returns has `model`, `comparisons` and `write(folder, overwrite=, figures=)`, and for several sources
`write_grid({label: imported}, folder, overwrite=, figures=)`.
"""

import inspect
import logging
import math
import re
from collections.abc import Mapping, Sequence
from importlib.metadata import entry_points
from pathlib import Path
from typing import Annotated, Any

import typer

from mse.cli import spans, studies
from mse.cli.console import print_remarks, print_table
from mse.support.errors import InputError, require_known
from mse.support.numerals import number

UNTELLING = {"report", "model", "fit", "stock", "index", "output", "results"}  # as the label of an OM


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="FORMAT", help="ss3 or ices.")],
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOURCE...",
            help="A Report.sso, an assessment's folder, or an R file. Several make one study with a grid of OMs.",
        ),
    ],
    out: Annotated[Path, _option("DIR", "Where to write study.py and model.nc.")],
    recent_years: Annotated[
        str | None, _option("YEARS", "Project the mean biology and selectivity of 2015-2019, or of the last 5.")
    ] = None,
    resample: Annotated[bool, typer.Option("--resample", help="Resample those years, in place of their mean.")] = False,
    recruitment_years: Annotated[
        str | None, _option("YEARS", "The recruits that give the residuals, and for ices the curve.")
    ] = None,
    recruitment_sd: Annotated[float | None, _option("SD", "In place of the residuals' sd.")] = None,
    f_ages: Annotated[str | None, _option("AGES", "The ages over which F is averaged, such as 2-4.")] = None,
    uncertainty: Annotated[
        str | None,
        _option("HOW", "auto (default: the best there is), none, mcmc, hessian, covariance, iterations or errors."),
    ] = None,
    proxy: Annotated[
        str | None, _option("NAME", "Manage by spr40, b40, f0.1, msy or the like. By default, as the source does.")
    ] = None,
    tac_on: Annotated[str | None, _option("WHAT", "What a TAC counts: catch (default) or landings.")] = None,
    msy_on: Annotated[
        str | None, _option("WHAT", "What MSY counts: catch or landings. By default, as the source does.")
    ] = None,
    curve: Annotated[
        str | None,
        _option(
            "NAME",
            "ices: hockey_stick (default), beverton_holt or ricker; mix, or a list, to bootstrap one for each draw.",
        ),
    ] = None,
    recruitment_lag: Annotated[int | None, _option("N", "ices: years from spawning to the first age.")] = None,
    last_year: Annotated[
        int | None, _option("YEAR", "ices: the last year of history. Later ones are left out.")
    ] = None,
    natural_mortality: Annotated[
        str | None, _option("M", "ices: a number, one for each age such as 0.8,0.35,0.2, or a table.")
    ] = None,
    weight_unit: Annotated[str | None, _option("UNIT", "ices: of the weights at age: kg, g or t.")] = None,
    number_unit: Annotated[str | None, _option("UNIT", "ices: of the numbers: thousands, ones or millions.")] = None,
    discard_survival: Annotated[float | None, _option("SHARE", "ices: of discarded fish. By default 0.")] = None,
    process_error: Annotated[
        float | None, _option("SD", "ices: in survival. By default a state-space fit's own; 0 for none.")
    ] = None,
    name: Annotated[str | None, _option("OBJECT", "ices: which one, if an R file holds several.")] = None,
    indices: Annotated[Path | None, _option("FILE", "ices: FLIndices or surveys that lie apart.")] = None,
    fit: Annotated[
        bool, typer.Option("--fit", help="ices: fit a state-space assessment to the catch and surveys at age.")
    ] = False,
    configuration: Annotated[
        str | None, _option("FILE", "ices: SAM's model.cfg for --fit, or 'default'. By default any in the source.")
    ] = None,
    no_figures: Annotated[bool, typer.Option("--no-figures", help="Draw no figures.")] = False,
    overwrite: studies.OverwriteOption = False,
) -> None:
    """Turn assessments made elsewhere into operating models and a study, and check each against its source."""
    importers = entry_points(group="mse.importers")
    require_known("format", [kind], sorted(importers.names))
    options = {
        "recent_years": spans.years("--recent-years", recent_years),
        "resample": resample or None,
        "recruitment_years": spans.years("--recruitment-years", recruitment_years),
        "recruitment_sd": recruitment_sd,
        "f_ages": None if f_ages is None else spans.span("--f-ages", f_ages, "2-4"),
        "uncertainty": uncertainty,
        "proxy": proxy,
        "tac_on": tac_on,
        "msy_on": msy_on,
        "curve": curve,
        "recruitment_lag": recruitment_lag,
        "last_year": last_year,
        "natural_mortality": _numbers_or_path(natural_mortality),
        "weight_unit": weight_unit,
        "number_unit": number_unit,
        "discard_survival": discard_survival,
        "process_error": process_error,
        "name": name,
        "indices": indices,
        "fit": fit or None,
        "configuration": configuration,
    }
    options = {option: value for option, value in options.items() if value is not None}
    importer = importers[kind].load()
    if unknown := [option for option in options if option not in inspect.signature(importer).parameters]:
        raise InputError(
            f"--{unknown[0].replace('_', '-')} does not apply to {kind}, which takes that from its source."
        )
    if (out / "study.py").exists() and not overwrite:  # said now, for an import may take minutes
        raise InputError(f"{out / 'study.py'} exists. Choose another folder, or replace it with --overwrite.")
    if context.args:
        imports = _import_all(importer, [source, *map(Path, context.args)], options)
        if not hasattr(first := next(iter(imports.values())), "write_grid"):
            raise InputError(f"The importer of {kind} takes one source at a time.")
        first.write_grid(imports, out, overwrite=overwrite, figures=not no_figures)
    else:
        imports = {"": importer(source, **options)}
        imports[""].write(out, overwrite=overwrite, figures=not no_figures)
    _show(imports)
    if failed := [label for label, each in imports.items() if any(check.failed for check in each.comparisons)]:
        which = f"the import of {', '.join(failed)}" if context.args else "the import"
        typer.echo(f"\nError: {which} failed its check. Its files are in {out}, to help find the cause.", err=True)
        raise typer.Exit(1)
    logging.getLogger("mse").info("\nWrote %s. Run it with `mse run`.", out / "study.py")


def _import_all(importer: Any, sources: Sequence[Path], options: Mapping[str, Any]) -> dict[str, Any]:
    imports, refusals = {}, []
    for label, source in zip(labels_of(sources), sources, strict=True):
        logging.getLogger("mse").info("Reading %s as %r.", source, label)
        try:
            imports[label] = importer(source, **options)
        except InputError as error:
            refusals.append(f"{source}: {error}")
    if refusals:
        heading = f"Nothing was written, for {len(refusals)} of {len(sources)} sources cannot be imported."
        raise InputError("\n".join([heading, *refusals]))
    return imports


def labels_of(sources: Sequence[Path]) -> list[str]:
    """The shortest endings of the paths that tell them apart, fit to name folders on any system."""
    paths = [source.resolve() for source in sources]
    if len(set(paths)) < len(paths):
        raise InputError(f"{max(paths, key=paths.count)} is given more than once.")
    parts = []
    for path in paths:
        name = path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem
        parts.append([*path.parts[1:-1], *([] if name.lower() in UNTELLING else [name])])
    for depth in range(1, max(map(len, parts)) + 1):
        labels = [re.sub(r"[^\w.=+-]+", "_", "_".join(each[-depth:])).strip("._") for each in parts]
        if all(labels) and len({label.lower() for label in labels} - {"weighted", "study.py"}) == len(labels):
            return labels
    return [f"source_{i}" for i in range(1, len(paths) + 1)]


def _show(imports: Mapping[str, Any]) -> None:
    """Each check, and each remark once."""
    said = set()
    for label, imported in imports.items():
        rows = [
            (
                each.quantity,
                "not given" if math.isnan(each.source) else number(each.source),
                number(each.imported),
                "" if math.isnan(each.difference) else f"{each.difference:+.3%}",
                "" if each.limit is None else f"{'OUTSIDE' if each.failed else 'within'} {each.limit:.0%}",
            )
            for each in imported.comparisons
        ]
        title = f"{label or 'The operating model'} against its source"
        print_table(title, ["", "source", "imported", "difference", "check"], rows)
        fit = imported.model.stock.fit
        print_remarks([each for each in fit.notes if each not in said], fit.warnings)
        said |= set(fit.notes)


def _numbers_or_path(text: str | None) -> float | tuple[float, ...] | Path | None:
    if text is None:
        return None
    if re.fullmatch(r"\s*0,\d+\s*", text):
        raise InputError(f"Write --natural-mortality with a decimal point, as {text.replace(',', '.')}.")
    try:
        numbers = tuple(float(each) for each in re.split(r"[,;\s]+", text.strip()))
    except ValueError:
        return Path(text)
    return numbers[0] if len(numbers) == 1 else numbers
