"""The starter study's `full_assessment`, and the timing of the data that goes with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.fitting.state_space.configuration import Configuration
from mse.fitting.state_space.data import Data
from mse.support.arrays import Array
from mse.support.errors import InputError
from operating_models.importers.starter.choices import Lines, literal


@dataclass(frozen=True, eq=False)
class InLoop:
    """The real data that the rule starts from, and the OM's past `biomass` to hold its fit against."""

    data: Data
    configuration: Configuration
    biomass: Array
    landed_share: Array | None

    @property
    def early(self) -> list[tuple[str, str]]:
        """The kind and name of each survey that has a value in a year with no catch yet."""
        last_catch = np.flatnonzero(self.data.fleets[0].observed.any(axis=1))[-1]
        return [(each.kind, each.name) for each in self.data.fleets[1:] if each.observed[last_catch + 1 :].any()]

    def arguments(self) -> list[str]:
        """Those of `FullAssessment`, as Python."""
        data, time = self.data, float(np.max(self.data.f_before_spawning))
        lines = [f"f_ages={tuple(map(int, self.configuration.fbar_ages))},"]
        lines.append(f"surveys={[each.name for each in data.fleets if each.kind == 'survey']!r},")
        if indices := [each.name for each in data.fleets if each.kind == "ssb"]:
            lines.append(f"ssb_indices={indices!r},")
        lines += [f"spawning_time={literal(time)},"] if time else []
        if (m_share := float(np.max(data.m_before_spawning))) != time:
            lines.append(f"m_before_spawning={literal(m_share)},")
        if self.landed_share is not None:
            lines.append(f"landed_share=[{', '.join(literal(each, 4) for each in self.landed_share)}],")
        own, usual = _in_sam(self.configuration), _in_sam(Configuration.default(data))
        if changed := [name for name in own if own[name] != usual.get(name)]:
            lines += ["configuration={", *(f"    {line}" for name in changed for line in _entry(name, own[name])), "},"]
        return lines


def _entry(name: str, value: Any) -> list[str]:
    """A matrix has a line for each row."""
    if np.ndim(value) < 2:
        return [f'"{name}": {value!r},']
    return [f'"{name}": [', *(f"    {row}," for row in value), "],"]


def _in_sam(c: Configuration) -> dict[str, Any]:
    others = [[-1] * len(c.f_states)] * (len(c.catchability) - 1)
    settings = {
        "keyLogFsta": [c.f_states.tolist(), *others],
        "corFlag": c.f_correlation,
        "keyLogFpar": c.catchability.tolist(),
        "keyVarF": [c.f_sd.tolist(), *others],
        "keyVarLogN": c.n_sd.tolist(),
        "keyVarObs": c.observation_sd.tolist(),
    }
    if (c.observation_correlation >= 0).any():
        settings["obsCorStruct"] = ["AR" if (row >= 0).any() else "ID" for row in c.observation_correlation]
        settings["keyCorObs"] = c.observation_correlation.tolist()
    if len(c.scaled_years):
        settings |= {"keyScaledYears": list(map(int, c.scaled_years)), "keyParScaledYA": c.scales.tolist()}
    return settings


def usable(assessments: Sequence[InLoop | None]) -> tuple[InLoop | None, Lines]:
    """The one that suits all the OMs and fits their data, if there is one, and notes on it."""
    found = [each for each in assessments if each]
    if not found:
        return None, Lines()
    if len(found) < len(assessments) or len({(*each.arguments(), *each.early) for each in found}) > 1:
        return None, Lines(notes=["There is no full_assessment, for the sources differ in what it would need."])
    from mse.fitting.state_space.fit import fit  # which loads numba

    ratios = []
    for each in found:
        try:
            trial = fit(each.data, each.configuration)
        except InputError:
            trial = None
        if trial is None or not trial.converged:
            return None, Lines(notes=["There is no full_assessment, for it does not converge on the real data."])
        ratios.append(trial.spawning_biomass.estimate[-1] / each.biomass[-1])
    if abs((worst := max(ratios, key=lambda ratio: abs(np.log(ratio)))) - 1) < 0.02:
        return found[0], Lines()
    note = (
        f"On the real data full_assessment finds a last SSB of {worst:.2f} times the OM's, so it starts with that bias."
    )
    return found[0], Lines(notes=[note])
