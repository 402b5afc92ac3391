"""The summary that `mse run` prints: its tables, its notes and warnings, and last what it all comes to."""

from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import typer
import xarray as xr

from mse.analysis.aims import aims
from mse.analysis.assessment_error import assessment_errors
from mse.analysis.effort import effort_limits, with_caveats
from mse.analysis.opening import opening
from mse.analysis.plain import objective_words, terms_of
from mse.analysis.remarks import remarks
from mse.analysis.summary import failures, labels
from mse.analysis.verdicts import Means, Verdict, verdicts
from mse.cli.console import print_remarks, print_table, say
from mse.cli.performance import print_performance
from mse.plots import wording
from mse.support.files import write_csv
from mse.support.phrases import MOST_NAMED

MOST_ROUTINE_NOTES = 3  # an import has twenty or so, which would bury the warnings
_TOPIC_WIDTH = 18


def print_overview(results: xr.Dataset, folder: Path) -> None:
    # The summary was just written, and takes seconds to work out again for a large run.
    path = folder / "statistics.csv"
    summary = pd.read_csv(path, usecols=["mean", "mean_error", "mean_lower", "mean_upper"])
    means = Means(results, summary)
    print_performance(means)
    say(f"Every OM's means, errors, medians and definitions are in {path}")
    _print_verdicts(means)
    _print_effort_limits(results, folder / "effort_limits.csv")
    _print_assessment_errors(results)
    _print_flags(results)
    _print_remarks(results)
    typer.echo()
    sentences = opening(results, summary, {label: label for label in labels(results, "procedure")})
    for topic, own in groupby(sentences, key=lambda each: each.topic):
        say(f"{topic + ':':<{_TOPIC_WIDTH}}{' '.join(each.text for each in own)}", indent=" " * _TOPIC_WIDTH)


def _mark(verdict: Verdict) -> str:
    if verdict.met is None:
        return "n/a"
    return ("met" if verdict.met else "missed") + ", too close to call" * verdict.close


def _print_verdicts(means: Means) -> None:
    """Only where the closing sentences do not give every rule's on every objective."""
    results, every = means.results, aims(means.results)
    if len(every) > 1 or (every and results.sizes["procedure"] > MOST_NAMED):
        columns = [map(_mark, verdicts(means, aim)) for aim in every]
        header = [f"({i}) {objective_words(results, aim)}" for i, aim in enumerate(every, start=1)]
        print_table("Objectives", ["rule", *header], zip(labels(results, "procedure"), *columns, strict=True))


def _print_effort_limits(results: xr.Dataset, path: Path) -> None:
    if len(limits := effort_limits(results)):
        numbers = {aim.text: i for i, aim in enumerate(aims(results), start=1)}
        words = {str(each): objective_words(results, each) for aim in aims(results) for each in aim.stocks.values()}
        words |= {text: f"({i})" if len(numbers) > 1 else "the objective" for text, i in numbers.items()}
        rows = [
            (words.get(row.objective, row.objective), row.om, wording.effort_limit(row)) for row in limits.itertuples()
        ]
        units = terms_of(results).units("effort")
        title = "Highest constant effort that meets each objective" + f" ({units})" * bool(units)
        print_table(f"{title}, ± its standard error", ["objective", "OM", "effort"], rows, left=2)
        write_csv(path, with_caveats(limits, results))


def _print_assessment_errors(results: xr.Dataset) -> None:
    if len(errors := assessment_errors(results)):
        rows = [(*row[:2], *(f"{value:.3f}" for value in row[2:])) for row in errors.itertuples(index=False)]
        print_table("Error of the assessment, as mse.Shortcut states it", list(errors.columns), rows, left=2)
        say(
            "A Shortcut with an intermediate_year takes that of the last year of data, and any other that of the year "
            "advised on. mse.shortcut_from(results, procedure) makes one."
        )


def _print_flags(results: xr.Dataset) -> None:
    years, replicates = results.flagged_years.values.sum(axis=0), results.flagged_replicates.values.sum(axis=0)
    procedures, flags = labels(results, "procedure"), labels(results, "flag")
    rows = [
        (procedures[i], flags[k], f"{years[i, k]:,.0f}", f"{replicates[i, k]:,}") for i, k in np.argwhere(years > 0)
    ]
    if rows:
        total = results.sizes["om"] * results.sizes["replicate"]
        title = f"Flags, over all OMs ({total:,} replicates)"
        print_table(title, ["rule", "flag", "years", "replicates"], rows, left=2)
        for flag in dict.fromkeys(row[1] for row in rows):
            say(f"{flag}: {results.flag_definition.sel(flag=flag).item()}")


def _print_remarks(results: xr.Dataset) -> None:
    found = remarks(results)
    notes = list(found.caveats)
    if len(found.routine) <= MOST_ROUTINE_NOTES:
        notes += found.routine
    else:
        notes.append(
            f"{len(found.routine):,} more notes say what the OMs read and assume. They are in the report, and "
            "`mse condition` prints them."
        )
    crashes = [f"{text} Its results are missing (n/a) wherever it raised." for text in failures(results).values()]
    print_remarks(notes, [*found.warnings, *crashes])
