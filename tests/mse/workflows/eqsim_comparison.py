"""North Sea cod's stochastic reference points against EqSim's: python -m tests.mse.workflows.eqsim_comparison.

With --its-curves, EqSim's own draws of the curves are projected in place of ours, which shows where a gap comes from.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.fitting.stock_recruit import Curves
from operating_models.importers.ices import import_stock
from procedures import NoFishing

RECENT = (1998, 2014)
CASES = {
    "hockey": {"curves": "hockey_stick"},
    "mix": {},
    "hockey_plain": {"curves": "own", "f_cv": 0, "f_phi": 0},
    "hockey_recent": {"curves": "hockey_stick", "recruitment_years": RECENT},
    "mix_recent": {"recruitment_years": RECENT},
}
LIMITS = {"F_MSY": 0.02, "Fp05": 0.04, "Fp05_with_B_trigger": 0.04}


def cod(folder, case):
    """EqSim has no process error. Its plain case has mean biology, and one curve with no autocorrelation."""
    plain = case == "hockey_plain"
    model = import_stock(
        folder / "cod_FLStock.RData", recent_years=(2010, 2014), resample=not plain, process_error=0
    ).model
    return replace(model, recruitment=replace(model.curves[0], autocorrelation=0.0)) if plain else model


def its_curves(folder, case):
    draws = pd.read_csv(folder / "sr_draws.csv").query("case == @case and seed == 1")
    name = draws.model.map({"Segreg": "hockey_stick", "Ricker": "ricker", "Bevholt": "beverton_holt"}).to_numpy(str)
    scale, no = np.where(name == "hockey_stick", draws.b, 1 / draws.b), np.zeros(len(draws), bool)
    return Curves(name, draws.a.to_numpy(), scale, draws.cv.to_numpy(), draws.rho.to_numpy(), no, no)


def ours(folder, case, model=None, **changes):
    given = pd.read_csv(folder / "settings.csv").set_index("setting").value
    settings = {
        "b_lim": float(given["Blim"]),
        "b_trigger": float(given["Bpa"]),
        "f_cv": float(given["Fcv"]),
        "f_phi": float(given["Fphi"]),
        "f": np.arange(0, float(given["F_max"]) + 1e-9, float(given["F_step"])),
        "draws": int(given["draws"]),
        "years": int(given["years"]),
    }
    study = mse.Study({"cod": model or cod(folder, case)}, {"rule": NoFishing()})
    return mse.stochastic_reference_points(study, **settings | CASES[case] | changes).points.loc["cod"]


def theirs(folder, case):
    """The mean of its two seeds."""
    runs = (
        pd.read_csv(folder / "reference_points.csv").query("case == @case").groupby("Btrigger").mean(numeric_only=True)
    )
    names = {"F_MSY": "Fmsy", "F_lower": "Fmsy_lower", "F_upper": "Fmsy_upper", "MSY": "MSY_landings", "Fp05": "Fp05"}
    return {name: runs.iloc[0][column] for name, column in names.items()} | {"Fp05_with_B_trigger": runs.Fp05.iloc[1]}


def main():
    folder = Path(__file__).parents[3].parent / "shared" / "external" / "eqsim"
    for case in CASES:
        if "--its-curves" not in sys.argv:
            found = ours(folder, case)
        elif case != "hockey_plain":
            model = cod(folder, case).with_curves(its_curves(folder, case))[0]
            found = ours(folder, case, model, curves="own", recruitment_years=None)
        else:
            continue
        print(case)
        for name, value in theirs(folder, case).items():
            missed = abs(found[name] - value) > LIMITS.get(name, np.inf)
            ours_ = f"{found[name]:,.3f} ± {found[f'{name}_error']:,.3f}"
            print(f"  {name:20} {ours_:>24}   EqSim {value:,.3f}" + "   MISSED" * bool(missed))


if __name__ == "__main__":
    main()
