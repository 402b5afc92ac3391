"""Eastern Atlantic bluefin tuna, if the purse seine goes back to the small fish that it took in 1985-2001.

The fits, rules and labels are those of the study `bluefin`. docs/validation.md says why this one exists.
"""

from dataclasses import replace
from pathlib import Path

import mse
from scenarios import bluefin


def study(data: Path = bluefin.DATA) -> mse.Study:
    base = bluefin.study(data)
    first = base.projected_years[0]
    as_before = {"purse_seine": mse.Change(first, as_in=1985)}
    models = {
        label: mse.Stressed(model, selectivity=as_before, reference_year=first)
        for label, model in bluefin.assessments(data).items()
    }
    note = (
        "The purse seine has its selectivity and catch weights of 1985-2001, and so do the reference points. That "
        "curve was chosen after the default study missed two of its paper's claims, so this is a sensitivity test. "
        "It does not show what the authors did."
    )
    notes = [note, bluefin.MODELS_NOTE, bluefin.DEPLETION_NOTE]
    return replace(base, name="bluefin_selectivity", operating_models=models, notes=notes)


if __name__ == "__main__":
    mse.main(study)
