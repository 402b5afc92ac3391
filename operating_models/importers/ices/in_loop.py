"""The assessment that an imported study refits in the loop, if the source has catch and surveys at age."""

import numpy as np

from mse.fitting.state_space.configuration import Configuration
from mse.fitting.state_space.data import Data, Fleet
from mse.fitting.state_space.sam_settings import from_sam
from mse.support.errors import InputError
from mse.vocabulary.sources import SurveyAtAge
from operating_models.age_structured.model import AgeStructured
from operating_models.importers.history import Remarks
from operating_models.importers.ices.estimates import Estimates
from operating_models.importers.ices.source import StateSpace
from operating_models.importers.starter.assessment import InLoop


def in_loop(model: AgeStructured, estimates: Estimates, remarks: Remarks) -> InLoop | None:
    data, stated = _data(model, estimates), estimates.source.state_space
    if data is None or not model.f_ages:
        remarks.notes.append(
            "study.py has no full_assessment, which needs one sex, ages of mean F, the catch at age and a survey."
        )
        return None
    configuration = Configuration.default(data, model.f_ages)
    if stated is not None:
        configuration = _carried(stated, data, model.f_ages, remarks) or configuration
    at_age = model.at_age
    landed = np.ravel(at_age.landed_per_death / np.maximum(at_age.catch_weight, 1e-300)).clip(0, 1)
    return InLoop(data, configuration, model.past.biomass, landed if model.tac_on == "landings" else None)


def _data(model: AgeStructured, estimates: Estimates) -> Data | None:
    """As the rule will see them. With two sexes there are no tables of biology."""
    years = range(model.data.years[0], model.data.years[-1] + 1)
    tables = {(each.kind, each.name): each.rows(years) for each in model.data.samples}
    if ("ages", None) not in tables or ("biology", "fecundity") not in tables:
        return None
    fleets = [Fleet("the catch", "catch", tables["ages", None], int(model.ages[0]), plus_group=True)]
    for each in model.monitoring:
        if isinstance(each, SurveyAtAge):
            values, time = tables["survey", each.name], each.time or 0.0
            fleets.append(Fleet(each.name, "survey", values, int(each.ages[0]), time, bool(each.plus_group)))
    for index in estimates.source.surveys:
        if index.ages[0] < 0 and index.follows == "spawning biomass" and index.name in model.data.series:
            fleets.append(Fleet(index.name, "ssb", model.data.select(series=[index.name]).index))
    mortality, fecundity = tables["biology", "natural_mortality"], tables["biology", "fecundity"]
    spawning, spawners = estimates.spawning, estimates.numbers[-1, 0] * fecundity[-1]
    shares = [round(np.average(each[-1, 0], weights=spawners), 6) for each in (spawning.f_share, spawning.m_share)]
    return Data(model.data.years, model.ages, tuple(fleets), mortality, fecundity, *shares) if fleets[1:] else None


def _carried(stated: StateSpace, data: Data, f_ages: tuple[int, int], remarks: Remarks) -> Configuration | None:
    names = [None, *(each.name for each in data.fleets[1:])]
    lost = [*stated.lost, *(f"the fleet {name}" for name in stated.rows if name not in names)]
    if not np.ravel(stated.settings.get("maxAgePlusGroup", 1))[0]:
        lost.append("a last age that is no plus group (maxAgePlusGroup): it is one")
    try:
        if unknown := [name for name in names if name not in stated.rows]:
            raise InputError(f"It has no fleet for {unknown[0]}.")
        settings = {**stated.settings, "fbarRange": f_ages}
        configuration, others = from_sam(settings, data, [stated.rows[name] for name in names])
    except InputError as error:
        remarks.warnings.append(f"full_assessment has SAM's default configuration in place of the fit's. {error}")
        return None
    if lost := lost + others:
        remarks.warnings.append(f"full_assessment has the fit's configuration, but cannot carry: {'; '.join(lost)}.")
    else:
        remarks.notes.append("full_assessment has the fit's whole configuration.")
    return configuration
