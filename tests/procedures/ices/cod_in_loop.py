"""North Sea cod's in-loop fits against cold ones: python -m tests.procedures.ices.cod_in_loop [REPLICATES]."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import mse
from mse.engine.fitted import FittedStudy
from mse.engine.simulation.loop import Loop
from mse.fitting.state_space.fit import fit
from operating_models.importers.ices import import_stock
from tests.assessed_stock import study_of

COD = Path(__file__).parents[4] / "shared" / "external" / "ices" / "cod_north_sea_2015"


def cod_study(folder):
    """As `mse import ices --fit` writes it."""
    return study_of(import_stock(COD, fit=True), Path(folder))


def compare(study, replicates, cold_fits):
    """The share of fits that fail, and for `cold_fits` replicates a year the worst relative gap in recent SSB."""
    rule, failed, gaps = study.procedures["full_assessment"], [], []

    def watched(seen):
        advice, assessment = rule(seen), rule.assessment(seen)
        found = assessment.found
        for i in (len(gaps) + np.arange(cold_fits)) % replicates if failed else ():  # the first fit is a cold one
            cold = fit(assessment.data.replicate(int(i)), assessment.configuration).spawning_biomass.estimate
            gaps.append(np.abs(found.spawning_biomass[i] / cold[-found.spawning_biomass.shape[1] :] - 1).max())
        failed.append(advice.failed)
        return advice

    Loop(FittedStudy.of(study), "assessment", 0, replicates).run(watched)
    return np.mean(failed), np.array(gaps)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    with tempfile.TemporaryDirectory() as scratch:
        cod = cod_study(scratch)
    om = cod.operating_models["assessment"]
    hard = mse.Stressed(om, regime_shift={2016: 0.2}, missed_surveys=0.2, under_reporting=0.2)
    for name, entry in {"as imported": om, "a fifth of the recruits, missed surveys, hidden catch": hard}.items():
        share, found = compare(replace(cod, operating_models={"assessment": entry}), count, cold_fits=3)
        print(f"{name}: {share:.3%} of {count * cod.years:,} fits failed")
        print(f"  last 11 SSBs in {len(found)} cold fits: median gap {np.median(found):.4%}, worst {found.max():.4%}")
