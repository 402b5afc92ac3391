"""A fit's compositions as its OM's real past, and as the sample sizes of its future."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.vocabulary.samples import SampleTable
from operating_models import Multinomial, NumbersAtAge, managed_by
from tests import simulated
from tests.operating_models.assessment.test_recovery import assessment
from tests.sampled_stock import Spy


def test_the_oms_lengths_are_those_that_the_fit_predicted(tmp_path):
    """With a pulse the two are one model. With Baranov catch the fit takes the fish alive at mid-year for it."""
    om = assessment(simulated.age_stock("length", pulse=True), tmp_path, catch_equation="harvest_rate").condition()
    fit, size, bins = om.details.fleets["nets"], om.monitoring[1].sample_size, om.data.samples[1].bins
    rows = np.asarray(fit.years) - om.data.years[0]

    def past(om):
        monitoring = [replace(om.monitoring[1], bins=bins)]
        return Spy(lambda seen: seen.lengths("nets"), om, years=1, noise=False, monitoring=monitoring).last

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


def test_advice_knows_a_surveys_time_and_plus_group_with_no_fit(tmp_path):
    recipe = assessment(simulated.age_stock(), tmp_path)
    years, ages = recipe.data.years, recipe.life_history.ages[:2]
    table = SampleTable("survey", "autumn", years, np.ones((len(years), 2)), ages)
    recipe = replace(recipe, surveys={"autumn": NumbersAtAge(table, time=0.8)})

    def rule(seen):
        survey = seen.survey("autumn")
        return mse.Advice(1, steps={"time": survey.time, "plus group": float(survey.plus_group)})

    for om in recipe, managed_by(recipe, "spr40"):
        study = mse.Study({"om": om}, {"rule": rule}, monitoring=[mse.SurveyAtAge("autumn", lag=2)])
        data = replace(recipe.data, samples=[table])
        advice = mse.advise(study, "rule", data, year=int(years[-1]) + 1, last_advice=mse.Advice(1))
        assert advice.steps == {"time": 0.8, "plus group": 0}
