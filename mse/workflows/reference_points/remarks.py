"""What must be said of one OM's stochastic reference points."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mse.workflows.reference_points.points import FP05, RISK, Profile
from mse.workflows.reference_points.projection import Projection

NAMES = {
    "F_MSY": "F_MSY",
    "F_lower": "F_lower",
    "F_upper": "F_upper",
    "Fp05": "Fp.05",
    "Fp05_with_B_trigger": "Fp.05 with B_trigger",
}
LARGE_DRIFT = 0.1
OFTEN = 0.05


def limit(profile: Profile, row: Mapping[str, float]) -> float:
    """The F at which ICES caps its targets: Fp.05, with B_trigger if there is one. NaN with no B_lim."""
    if not profile.risks:
        return np.nan
    if profile.risks[-1][0, 0] > RISK:
        return 0.0
    return float(np.nan_to_num(row[FP05[len(profile.risks) - 1]], nan=np.inf))


def on(
    profile: Profile, projection: Projection, row: Mapping[str, float], table: pd.DataFrame
) -> tuple[list[str], list[str]]:
    """Notes and warnings."""
    notes = [
        f"The points are from the last {projection.kept} of {projection.years} years, at {len(profile.f)} levels of F "
        f"up to {profile.f[-1]:g}. F has an error with cv {projection.f_cv:g} and phi {projection.f_phi:g}. F_MSY "
        f"gives the highest median {profile.counted} with no B_trigger, and its range 95% of that.",
    ]
    warnings = _missing(profile, row)
    if profile.b_lim and projection.b_trigger and projection.b_trigger < profile.b_lim:
        warnings.append(f"B_trigger, {projection.b_trigger:,.0f}, is under B_lim, {profile.b_lim:,.0f}.")
    cap = limit(profile, row)
    if capped := [name for name in ("F_lower", "F_MSY", "F_upper") if row[name] > cap > 0]:
        which = NAMES[FP05[len(profile.risks) - 1]]
        (warnings if "F_MSY" in capped else notes).append(
            f"ICES would cap {', '.join(capped)} at {cap:.3f}, the {which}."
        )
    elif row["F_MSY"] <= cap:
        notes.append(
            "F_MSY is under Fp.05" + " with B_trigger" * (len(profile.risks) > 1) + ", so ICES would not cap it."
        )
    for name, label in NAMES.items():
        rows = table[table.with_B_trigger == (name == FP05[1])]
        if np.isfinite(row[name]) and (share := np.interp(row[name], rows.F, rows.capped)) > OFTEN:
            warnings.append(f"At {label} the OM's cap holds F under its target in {share:.0%} of years.")
    if np.isfinite(row["F_MSY"]) and abs(drift := profile.drift(row["F_MSY"])) > LARGE_DRIFT:
        warnings.append(
            f"The stock has not settled at F_MSY: its median SSB moves by {drift:+.0%} between the halves of the kept "
            "years. Give more --years, or if it is falling, take that F for the edge of collapse."
        )
    return notes, warnings


def _missing(profile: Profile, row: Mapping[str, float]) -> list[str]:
    warnings, beyond = [], []
    if not getattr(profile.outcomes[0], profile.counted).any():
        warnings.append("There is no yield at any F.")
    elif np.isnan(row["F_MSY"]):
        beyond.append("F_MSY")
    elif np.isnan(row["F_upper"]):
        beyond.append("F_upper")
    if profile.risks and (unfished := profile.risks[0][0, 0]) > RISK:
        warnings.append(f"Even with no fishing SSB is under B_lim in {unfished:.0%} of years, so there is no Fp.05.")
    else:
        beyond += [NAMES[name] for name in FP05[: len(profile.risks)] if np.isnan(row[name])]
    if beyond:
        warnings.append(
            f"The levels of F end at {profile.f[-1]:g}, too soon to find {' or '.join(beyond)}. Raise --f-max."
        )
    return warnings
