"""The abundance indices of a Stock Synthesis run, with their catchability and error."""

from dataclasses import replace

import numpy as np

from mse.support.arrays import Array
from operating_models.importers.history import FEWEST_RESIDUALS, History, Recent, Remarks, Survey, within
from operating_models.importers.ss3.report import Row
from operating_models.importers.ss3.structure import Fleet, Structure

NUMBERS, BIOMASS, SPAWNERS, RECRUITS, DEPLETION = 0, 1, 30, 33, 34  # survey units


def read_indices(structure: Structure, history: History, recent: Recent, remarks: Remarks) -> list[Survey]:
    report, surveys = structure.report, []
    rows = report.table("INDEX_2", "fleet", "yr", "obs", "exp") if "Obs" in report.text("INDEX_2") else []
    for fleet in structure.fleets:
        own = [row for row in rows if row.cells[0] == str(fleet.number)]
        if own and fleet.units not in (NUMBERS, BIOMASS, SPAWNERS, RECRUITS, DEPLETION):
            remarks.notes.append(f"Index {fleet.name} is left out: its units (code {fleet.units}) are not abundance.")
            continue
        by_year = {row.whole("yr"): row for row in own if _usable(row, history)}
        if len(by_year) < len(own):
            remarks.notes.append(
                f"Index {fleet.name}: {len(own) - len(by_year)} of its {len(own)} values are left out, as "
                "unused by the assessment, not above zero, outside its years, or followed by another in "
                "the same year."
            )
        if by_year:
            surveys.append(_survey(structure, history, fleet, dict(sorted(by_year.items())), recent, remarks))
    if surveys:
        errors = ", ".join(f"{each.name} {each.sd:.2f}" for each in surveys)
        remarks.notes.append(
            "Each index is observed in every projected year, with the lognormal error of its past "
            f"residuals ({errors}). One with under {FEWEST_RESIDUALS} values takes the assessment's own "
            "standard error if that is larger."
        )
    return surveys


def _usable(row: Row, history: History) -> bool:
    used = "use" not in row.columns or row.cells[-1] not in ("-1", "0")
    inside = history.years[0] <= row.whole("yr") <= history.years[-1]
    return used and inside and min(map(row.number, ("obs", "exp", "vuln_bio"))) > 0


def _survey(
    structure: Structure,
    history: History,
    fleet: Fleet,
    rows: dict[int, Row],
    recent: Recent,
    remarks: Remarks,
) -> Survey:
    def column(name: str) -> Array:
        return np.array([row.number(name) for row in rows.values()])

    years = np.array(list(rows))
    seen, latest = years - history.years[0], np.maximum(np.searchsorted(years, history.years, "right") - 1, 0)
    columns = rows[years[0]].columns
    dated = "time" if "time" in columns else "yr.frac"
    time = ((column("month") - 1) / 12 if "month" in columns else column(dated) - years)[latest].clip(0, 1)
    if fleet.units in (SPAWNERS, DEPLETION):
        weight, time, span = history.fecundity, history.spawning_time[:, 0], recent.biology
        future = history.mean(weight, span)
    elif fleet.units == RECRUITS:
        future = np.tile(history.ages == history.ages[0], len(history.sex_ratio)) * 1.0
        weight, time = np.tile(future, (len(history.years), 1)), 0 * time
    else:
        selected = structure.factor("Asel2", fleet)
        size = structure.factor("bodywt", fleet) if fleet.units == BIOMASS else np.ones_like(selected)
        weight, future = (
            selected * size,
            history.mean_given(selected, recent.selectivity) * history.mean_given(size, recent.biology),
        )
        time = np.full_like(time, 0.5) if fleet.all_year else time
    observed = np.full(len(history.years), np.nan)
    observed[seen] = column("obs")
    residuals = np.log(column("obs") / column("exp"))
    sd = float(np.sqrt(np.mean(residuals**2)))
    if len(rows) < FEWEST_RESIDUALS:
        sd = max(sd, float(column("se").mean()))
    survey = Survey(fleet.name, observed, weight, time, future, sd)

    # The report's selectivity and weights at age are those of mid-year, before retention.
    unscaled = survey.predicted(history)[seen]
    if not unscaled.all():
        raise structure.report.error(f"index {fleet.name} selects no fish in a year with a value.")
    ratio = column("vuln_bio") / unscaled
    scale = np.exp(np.log(ratio).mean())
    if (scatter := np.abs(ratio / scale - 1).max()) > 0.01 or (abs(scale - 1) > 0.01 and fleet.units < SPAWNERS):
        remarks.notes.append(
            f"Index {fleet.name} is built from mid-year selectivity and weights, with no retention. Its "
            f"catchability is multiplied by {scale:.3f} to match the report's expected values, which it "
            f"then follows within {scatter:.1%}."
        )
    q = column("exp") / column("vuln_bio")
    lately = within(recent.selectivity, years) if within(recent.selectivity, years).any() else years == years[-1]
    future_q = np.exp(np.log(q[lately]).mean())
    if q.max() > 1.001 * q.min():
        remarks.warnings.append(
            f"The catchability of index {fleet.name} varies with time or abundance, from {q.min():.3g} to "
            f"{q.max():.3g}. Projections hold it at its recent {future_q:.3g}, in proportion to abundance."
        )
    if years[-1] < history.years[-1] - 4:
        remarks.notes.append(f"Index {fleet.name} ended in {years[-1]}, but is simulated in projections like the rest.")
    return replace(survey, weight=weight * scale * q[latest, None], future_weight=future * scale * future_q)
