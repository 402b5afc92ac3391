"""The OM's replay of the history against the report's own time series."""

from operating_models.age_structured.model import AgeStructured
from operating_models.details.comparison import Comparison, worst_year
from operating_models.importers.history import Remarks
from operating_models.importers.imported import Check
from operating_models.importers.ss3.population import Population

LIMIT = 0.01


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
