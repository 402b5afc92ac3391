"""The study script that goes with an imported OM."""

import numpy as np

from operating_models.age_structured.model import AgeStructured

MODEL_FILE = "model.nc"

_SCRIPT = '''\
"""Harvest rules on an imported assessment. Read notes.txt, then run this with `mse run`."""

from pathlib import Path

import mse
import procedures
from mse import statistics
from operating_models import load_model

# A stand-in for the error of future assessments. Set it from this stock's retrospective runs.
ERROR = mse.Shortcut(cv=0.2, autocorrelation=0.5)
{constants}

def study() -> mse.Study:
    return mse.Study(
        operating_models={{"assessment": load_model(Path(__file__).parent / "{model_file}")}},
        procedures={{
{rules}
        }},
        statistics=[*statistics.standard(), {statistics}],
        years=20,
        replicates=1000,
    )


if __name__ == "__main__":
    mse.main(study)
'''


def study_script(model: AgeStructured) -> str:
    """Rules on the source's reference points where it gives them, and on the OM's own where not."""
    given = model.fit.estimates
    constants = {
        name: given[f"ices_{name}".lower()]
        for name in ("F_MSY", "B_TRIGGER", "B_LIM")
        if f"ices_{name}".lower() in given
    }
    if {"F_MSY", "B_TRIGGER"} <= set(constants):
        rules = {
            "ices_advice_rule": "IcesAdviceRule(F_MSY, B_TRIGGER, ERROR)",
            "ices_rule_at_75_percent": "IcesAdviceRule(0.75 * F_MSY, B_TRIGGER, ERROR)",
        }
    else:
        rules = {
            "forty_ten": "HockeyStick(limit=0.1, trigger=0.4, shortcut=ERROR)",
            "perfect_fmsy": "PerfectFmsy()",
        }
    if series := _steadiest_index(model):
        rules["two_over_three"] = f"TwoOverThree({series!r})"
    rules["recent_catch"] = f"ConstantCatch(tac={_literal(float(f'{model.data.catch[-3:].sum(axis=1).mean():.4g}'))})"
    rules["no_fishing"] = "NoFishing()"
    return _SCRIPT.format(
        constants="".join(f"{name} = {_literal(value)}\n" for name, value in constants.items()),
        model_file=MODEL_FILE,
        rules="\n".join(f'            "{label}": procedures.{rule},' for label, rule in rules.items()),
        statistics="*statistics.ices_risks(B_LIM)" if "B_LIM" in constants else 'statistics.kobe("green")',
    )


def _literal(value: float) -> str:
    return f"{int(value):_}" if value == int(value) else repr(value)


def _steadiest_index(model: AgeStructured) -> str | None:
    """The least noisy index of several ages that has a value in the last year, and at least four in the last five."""
    seen = ~np.isnan(model.data.index[-5:])
    several_ages = np.count_nonzero(model.at_age.index_weight, axis=1) > len(model.sex_ratio)
    usable = np.flatnonzero(seen[-1] & (seen.sum(axis=0) >= 4) & several_ages)
    return model.data.series[usable[model.index_sd[usable].argmin()]] if len(usable) else None
