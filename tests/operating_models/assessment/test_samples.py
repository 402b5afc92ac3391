"""A fit's compositions as its OM's real past, and as the sample sizes of its future."""

from dataclasses import replace

import numpy as np
import pytest

from operating_models import Multinomial
from scenarios import bluefin
from tests import simulated
from tests.operating_models.assessment.test_recovery import assessment
from tests.sampled_stock import Spy


def test_the_oms_lengths_are_those_that_the_fit_predicted():
    """The fit has them in JAX, by its own key, with selectivity at length in blocks of years."""
    om = bluefin.assessments()["RC"].condition()
    fit, size = om.details.fleets["purse_seine"], om.monitoring[2].sample_size
    rows = np.asarray(fit.years) - om.data.years[0]

    def past(om):
        monitoring = [replace(om.monitoring[2], bins=bins)]
        return Spy(lambda seen: seen.lengths("purse_seine"), om, years=1, noise=False, monitoring=monitoring).last

    bins = om.data.samples[2].bins
    np.testing.assert_allclose(past(om).values[0, rows], size * fit.observed)
    unsampled = replace(om, data=replace(om.data, samples=()))
    np.testing.assert_allclose(past(unsampled).values[0, rows], size * fit.predicted, atol=1e-6)


def test_real_ages_are_raised_to_the_catch_and_keep_the_fits_sample_size(tmp_path):
    recipe = assessment(simulated.age_stock(), tmp_path, likelihood=Multinomial(35))
    om = recipe.condition()
    assert [(each.fleet, each.sample_size) for each in om.monitoring] == [("trawl", 35), ("nets", 35)]
    seen = Spy(lambda seen: seen, om, years=3).last
    tonnes = seen.catch_at_age("nets").values[0] @ recipe.life_history.catch_weight
    assert tonnes[:-2] == pytest.approx(seen.catch("nets")[0, :-2], rel=0.01)
    assert tonnes[-2:] == pytest.approx(seen.catch("nets")[0, -2:], rel=0.3)
