"""Ways in which a real application of a rule differs from those that were simulated."""

import logging

import numpy as np

from mse.engine.study import Study, first_data
from mse.vocabulary.advice import Advice
from mse.vocabulary.data import FisheryData
from mse.vocabulary.observations import Reading

log = logging.getLogger("mse")


def warn_of_differences(study: Study, year: int, read: Reading, data: FisheryData) -> None:
    """`read` is what the rule read of the real `data`, when it advised on `year`."""
    known = first_data(study)
    for text in read.warnings:
        log.warning("%s", text)
    # Means and slopes pass over missing years, so an index that was not brought up to date still gives advice.
    for name in sorted(read.series):
        years = data.years[~np.isnan(data.index[:, data.series.index(name)])]
        if len(years) and years[-1] < data.years[-1]:
            log.warning(
                "The rule uses %r, which ends in %d, though it may see data to %d.", name, years[-1], data.years[-1]
            )
    if read.years > len(data.years) and data.years[0] > known.years[0]:
        log.warning(
            "The rule looks back before %d, where these data start. In simulation it saw them from %d.",
            *(data.years[0], known.years[0]),
        )
    first = known.years[-1] + 1 + len(study.agreed_tacs)
    if year in study.agreed_tacs:
        log.warning("In simulation the agreed TAC of %g t holds in %d.", Advice(study.agreed_tacs[year]).total, year)
    elif year > first and (year - first) % study.interval:
        log.warning(
            "In simulation the rule acts every %d years from %d, so in %d the last advice would stand.",
            *(study.interval, first, year),
        )
