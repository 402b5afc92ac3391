"""What an import says of its own state-space fit: estimates, residuals and retrospective."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.fitting.state_space import fit as state_space
from mse.support.arrays import Z95
from mse.support.errors import InputError
from mse.vocabulary.stock import Fit
from operating_models.importers.history import History, Remarks

PEELS = 5
FEWEST_YEARS_LEFT = 8
USUAL_RHO = (-0.15, 0.2)  # of SSB, the rule of thumb for long-lived fish
_NAMES = {"spawning_biomass": "ssb", "fbar": "fbar", "recruits": "recruits"}
Columns = dict[str, Any]


def with_report(fit: Fit, found: state_space.Fit, history: History, remarks: Remarks) -> Fit:
    """SSB and recruits are in the OM's tonnes and thousands."""
    scales = {
        "spawning_biomass": history.biomass[0] / found.spawning_biomass.estimate[0],
        "fbar": 1.0,
        "recruits": history.recruits[0] / found.recruits.estimate[0],
    }
    summary: Columns = {"year": found.data.years}
    for name, column in _NAMES.items():
        estimate, sd = getattr(found, name)
        for suffix, side in (("", 0), ("_lower", -Z95), ("_upper", Z95)):
            summary[column + suffix] = estimate * scales[name] * np.exp(side * sd)
    sds = np.sqrt(np.maximum(np.diag(found.covariance), 0))
    tables = {
        "assessment_summary": summary,
        "assessment_parameters": {"parameter": np.array(found.names), "estimate": found.parameters, "sd": sds},
        "assessment_residuals": _residuals(found),
    }
    diagnostics = {"converged": "yes" if found.converged else "no", "negative_log_likelihood": found.nll}
    if peels := _peels(found, remarks):
        rho = state_space.mohns_rho(found, peels)
        diagnostics |= {f"mohns_rho_{_NAMES[name]}": value for name, value in rho.items()}
        usual = USUAL_RHO[0] < rho["spawning_biomass"] < USUAL_RHO[1]
        (remarks.notes if usual else remarks.warnings).append(
            f"Mohn's rho over {len(peels)} peels is {rho['spawning_biomass']:+.3f} for SSB, {rho['fbar']:+.3f} for F "
            f"and {rho['recruits']:+.3f} for recruits." + " The OM does not carry that pattern." * (not usual)
        )
        tables["assessment_retrospective"] = _stacked(
            [
                {"last_year": np.full_like(each.data.years, each.data.years[-1]), "year": each.data.years}
                | {column: getattr(each, name).estimate * scales[name] for name, column in _NAMES.items()}
                for each in peels
            ]
        )
    method = "state-space assessment, fitted to ICES files"
    return replace(fit, method=method, tables={**fit.tables, **tables}, diagnostics={**fit.diagnostics, **diagnostics})


def _peels(found: state_space.Fit, remarks: Remarks) -> list[state_space.Fit]:
    """Those that converge."""
    count = min(PEELS, len(found.data.years) - FEWEST_YEARS_LEFT)
    try:
        peels = [each for each in state_space.retrospective(found, count) if each.converged] if count > 0 else []
    except InputError:
        peels = []
    if len(peels) < count:
        remarks.warnings.append(f"{count - len(peels)} of {count} retrospective peels failed, and are left out.")
    return peels


def _residuals(found: state_space.Fit) -> Columns:
    """An index of SSB has the age -1."""
    rows = []
    for fleet, predicted, residuals in zip(found.data.fleets, found.predicted, found.residuals, strict=True):
        at = np.nonzero(np.isfinite(residuals))
        ages = np.array([-1]) if fleet.kind == "ssb" else fleet.ages
        where = {"fleet": np.full(len(at[0]), fleet.name), "year": found.data.years[at[0]], "age": ages[at[1]]}
        rows.append(where | {"observed": fleet.values[at], "predicted": predicted[at], "residual": residuals[at]})
    return _stacked(rows)


def _stacked(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
