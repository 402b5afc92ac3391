"""What `mse condition` prints of jittered starts and retrospective runs."""

from collections.abc import Mapping

from mse.cli.console import print_table, say
from mse.support.numerals import number
from mse.vocabulary.model import Checks
from mse.vocabulary.stock import Fit


def print_checks(fits: Mapping[str, Fit], asked: Checks) -> None:
    """Those that the OMs have, whether the command or the script asked for them."""
    jittered = {label: row for label, fit in fits.items() if (row := _jitter(fit))}
    if jittered:
        header = ["OM", "converged", "starts", "at the best", "best objective", "given start", "worst start"]
        title = "Jittered starts: how many end within 0.1 of the best objective, and how far above it others end"
        print_table(title, header, [(label, *row) for label, row in jittered.items()], left=2)
    peeled = {label: _peels(fit) for label, fit in fits.items() if "retrospective" in fit.tables}
    if peeled:
        years = sorted({year for peels in peeled.values() for year in peels}, reverse=True)
        rows = [
            (label, f"{fits[label].estimates['mohn_rho']:+.3f}", *(peels.get(year, "") for year in years))
            for label, peels in peeled.items()
        ]
        title = "Retrospective runs: biomass in each run's last year, against the full fit's"
        print_table(title, ["OM", "Mohn's rho", *map(str, years)], rows)
    for wanted, done, what in (
        (asked.jitter, jittered, "jittered starts"),
        (asked.retrospective, peeled, "retrospective runs"),
    ):
        if wanted and (lacking := [label for label in fits if label not in done]):
            say(f"\nNote: There are no {what} of {', '.join(lacking)}: only an OM that is fitted here has them.")


def _jitter(fit: Fit) -> tuple[str, ...]:
    of_mode = "mode: " * ("mode: jittered starts" in fit.diagnostics)
    found = {name.removeprefix(of_mode): value for name, value in fit.diagnostics.items() if name.startswith(of_mode)}
    if "jittered starts" not in found:
        return ()
    objectives = [float(each) for each in str(found["objectives, given start first"]).split()]
    counts = (f"{found[name]:.0f}" for name in ("jittered starts", "jittered starts within 0.1 of the best"))
    best = min(objectives)
    above = (f"+{number(round(each - best, 3))}" for each in (objectives[0], max(objectives)))
    return str(found["converged"]), *counts, f"{best:.3f}", *above


def _peels(fit: Fit) -> dict[int, str]:
    table = fit.tables["retrospective"]
    rows = zip(table["last_year"], table["year"], table["biomass"], strict=True)
    biomass = {(int(last), int(year)): value for last, year, value in rows}
    full = max(biomass)[0]
    return {
        last: f"{value / biomass[full, last] - 1:+.1%}"
        for (last, year), value in biomass.items()
        if last == year < full
    }
