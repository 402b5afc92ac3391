"""ICCAT's projection under TACs that it can take, to find which of its equations part it from ours."""

import numpy as np

from tests.operating_models.structured.iccat import SETTLING, WEST


def projected_ssb(inputs, answers, *, catch_after_ageing=False):
    """`ssb` (year, stock) from 2020, in kg, for the `answers` of one rule and replicate.

    ICCAT finds the second quarter's harvest rates before the fish age, and applies them by age afterwards.
    """
    weight, m, fecundity = (
        each.values[..., None] for each in (inputs.weight, inputs.m, inputs.weight * inputs.maturity)
    )
    selectivity = np.einsum("sal,fl->saf", inputs.length_key.values, inputs.selectivity.values)
    scaled = selectivity / selectivity.max(axis=1, keepdims=True)
    r0, h, per_recruit = (inputs[name].values for name in ("future_r0", "future_steepness", "ssb_per_recruit"))
    settles = np.array([inputs.area.isin(areas) for areas in SETTLING.values()])
    zone, movement, shares = inputs.area.isin(WEST).values.astype(int), inputs.movement.values, inputs.tac_share.values

    def fished(numbers, asks):
        vulnerable = np.einsum("sar,saf->rf", numbers * weight, scaled)
        rates = scaled[:, :, None] * np.divide(asks, vulnerable, out=np.zeros_like(asks), where=asks > 0)
        return (1 - np.minimum(rates, 0.9)).prod(axis=-1)

    def spawned(numbers, spawners, multiplier):
        total = spawners.sum(axis=1)
        recruits = 4 * h * r0 * total / (r0 * per_recruit * (1 - h) + (5 * h - 1) * total) * multiplier
        settlers = recruits[:, None] * settles * spawners / (settles * spawners).sum(axis=1, keepdims=True)
        return np.concatenate([settlers[:, None], numbers[:, :-2], numbers[:, -2:].sum(axis=1, keepdims=True)], axis=1)

    numbers, spawners = answers.n_2018.values[:, 3], (answers.n_2018.values[:, 1] * fecundity).sum(axis=1)
    survival = np.exp(-selectivity @ inputs.f.sel(year=2018, season=4).values.T)
    ssb = np.zeros((len(answers.future), 2))
    for t, (tac, deviation) in enumerate(
        zip(answers.tac.values.T, answers.recruitment_deviation.values.T, strict=True)
    ):
        for quarter in range(4):
            numbers = np.einsum("sar,sart->sat", numbers * survival * np.exp(-m / 4), movement[:, :, quarter])
            before = numbers
            if quarter == 1:
                numbers = spawned(numbers, spawners, np.exp(deviation))
                spawners = (numbers * fecundity).sum(axis=1)
            survival = fished(numbers if catch_after_ageing else before, tac[zone, None] * shares[quarter])
            ssb[t] += (numbers * fecundity).sum(axis=(1, 2)) / 4
    return ssb[:-1]
