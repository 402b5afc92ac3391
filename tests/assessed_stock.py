"""The made-up ICES stock with errors in its data and no estimates, and the study that an import of it writes."""

import copy
import runpy

import numpy as np

from tests.operating_models.importers import made_up_folder

CATCH_SD, SURVEY_SD = 0.1, 0.2
TRUTH = made_up_folder.simulate(process_error=0.05)


def raw_folder(folder, **changes):
    random, seen = np.random.default_rng(3), copy.copy(TRUTH)
    for name, sd in (("caught", CATCH_SD), ("survey", SURVEY_SD), ("ssb", SURVEY_SD)):
        values = getattr(TRUTH, name)
        setattr(seen, name, values * np.exp(sd * random.normal(size=values.shape)))
    without = dict.fromkeys(("n_at_age__csv", "f_at_age__csv", "summary__csv", "caton__txt"))
    return made_up_folder.write(folder, seen, **without | changes)


def study_of(imported, folder):
    imported.write(folder, figures=False)
    return runpy.run_path(str(folder / "study.py"))["study"]()
