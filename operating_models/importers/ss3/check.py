"""The OM's replay of the history against the report's own time series, and those against its data."""

from operating_models.age_structured.model import AgeStructured
from operating_models.details.comparison import Comparison, worst_year
from operating_models.importers.history import Remarks, written
from operating_models.importers.imported import Check
from operating_models.importers.ss3.fleets import FISHERY
from operating_models.importers.ss3.population import Population
from operating_models.importers.ss3.report import number

LIMIT = 0.01
GIVEN_YEARS, GIVEN_LIMIT = 5, 0.05  # over which, and within which, fitted landings should be those given


def check_replay(
    model: AgeStructured, population: Population, curve: Comparison, points: list[Comparison], remarks: Remarks
) -> Check:
    """The limits are on the replay under F. Under fixed catches, heavy fishing magnifies the report's rounding."""
    years, ssb, dead = model.data.years, population.biomass, population.catch.sum(axis=1)
    under_f, under_catch = model.replay(by="fishing_mortality"), model.replay(by="catch")["biomass"]
    biomass, catch = under_f["biomass"], under_f["catch"].sum(axis=1)
    rows = [
        Comparison(f"Replayed SSB, last year ({years[-1]})", ssb[-1], biomass[-1], LIMIT),
        worst_year("Replayed SSB", years, ssb, biomass, LIMIT),
        worst_year("Replayed catch", years, dead, catch, LIMIT),
    ]
    if model.discards is not None and population.landings.any():
        landed = under_f.get("landings", population.history.landings)
        rows.append(worst_year("Replayed landings", years, population.landings.sum(axis=1), landed.sum(axis=1), LIMIT))
    drift = worst_year("SSB under the report's catches", years, ssb, under_catch, LIMIT)
    if drift.failed:
        drift = Comparison(drift.quantity, drift.source, drift.imported)
        remarks.notes.append(
            f"Under the report's catches the replay drifts by {drift.difference:+.0%}, which is held to no limit. If "
            "it holds under the report's F, the cause is rounding, which heavy fishing magnifies. Projections start "
            "from the report's last numbers."
        )
    return Check(
        biomass={"report": ssb, "replayed under its F": biomass, "replayed under its catches": under_catch},
        catch={"report": dead, "replayed under its F": catch},
        history=[*rows, drift, curve],
        points=points,
    )


def warn_of_given_catches(population: Population, remarks: Remarks) -> None:
    """The OM has the fitted catches. A catch multiplier, or a wide error, parts them from those the run was given."""
    structure, years, apart = population.structure, population.structure.years[-GIVEN_YEARS:], []
    tonnes = population.landings[-GIVEN_YEARS:].sum(axis=0)
    for f, fleet in enumerate(population.fleets):
        rows = [structure.row(year, season, fleet.area) for year in years for season in range(structure.seasons)]
        columns = f"retain({'n' if fleet.in_numbers else 'b'}):_{fleet.number}", f"obs_cat:_{fleet.number}"
        fitted, given = (sum(number(row.text(column, "0")) for row in rows) for column in columns)
        matters = fleet.kind == FISHERY and tonnes[f] > 0.01 * tonnes.sum()
        if matters and min(fitted, given) > 0 and abs(fitted / given - 1) > GIVEN_LIMIT:
            apart.append(f"{fleet.name} {fitted / given - 1:+.0%}")
    if apart:
        remarks.warnings.append(
            f"In {written((years[0], years[-1]))} the fitted landings are not those that the run was given: "
            f"{', '.join(apart)}. The OM's past catches and its TACs are on the scale of the fitted ones."
        )
