"""Movement between areas, which a report gives for its end year."""

from dataclasses import replace

import numpy as np

from mse.support.arrays import Array
from operating_models.importers.history import History
from operating_models.importers.ss3.report import at_ages
from operating_models.importers.ss3.structure import Structure


def read_movement(structure: Structure) -> Array | None:
    """(season, class, area, to_area) of the end year, by the age in that season.

    Stock Synthesis moves fish after it has aged them, so the last season's rates are those of the next age.
    """
    report, areas = structure.report, structure.areas
    rows = report.optional_table("MOVEMENT", "seas", "gp", "source_area", "dest_area") if areas > 1 else []
    if not rows:
        if areas > 1 and any(label.startswith("moveparm") for label in report.parameters):
            raise report.lacks("table of MOVEMENT")
        return None
    rates = np.zeros((structure.seasons, len(structure.morphs), len(structure.ages), areas, areas))
    for row, shares in zip(rows, at_ages(rows, structure.ages), strict=True):
        season, source, to = (row.whole(name) - 1 for name in ("seas", "source_area", "dest_area"))
        if not (0 <= season < structure.seasons and 0 <= source < areas and 0 <= to < areas):
            raise row.error("this movement is between areas, or in a season, that the model does not have.")
        if source != to:
            rates[season, [morph.pattern == row.whole("gp") for morph in structure.morphs], :, source, to] = shares
    if (leaving := rates.sum(axis=-1)).max() > 1 + 1e-4:
        raise report.error("MOVEMENT has more fish leaving an area than there are. The report is damaged.")
    rates += np.maximum(1 - leaving, 0)[..., None] * np.eye(areas)
    rates[-1, :, :-1] = rates[-1, :, 1:]
    return (rates / rates.sum(axis=-1, keepdims=True)).reshape(structure.seasons, -1, areas, areas)


def with_yearly_movement(history: History) -> History:
    """The end year's rates, scaled in each earlier season so that its survivors become the next season's numbers.

    That is iterative proportional fitting, which keeps the routes and departs least from those rates.
    """
    if history.movement is None or history.settlers is None:
        return history
    years, seasons, areas, _ = history.numbers.shape
    shape = years * seasons, areas, -1, len(history.ages)
    arrived = history.numbers.reshape(shape).copy()
    arrived[..., 0] -= (history.settlers[..., None] * history.sex_ratio).reshape(shape[:3])
    new_year = np.arange(years * seasons) % seasons == 0
    arrived[new_year, ..., :-1] = arrived[new_year, ..., 1:]
    leaving = history.alive(1.0).reshape(shape).copy()
    # The last two ages move as one, once they have joined.
    leaving[np.roll(new_year, -1), ..., -2:] = leaving[np.roll(new_year, -1), ..., -2:].sum(axis=-1, keepdims=True)
    before, after = (np.moveaxis(each.reshape(len(each), areas, -1), 1, 2) for each in (leaving[:-1], arrived[1:]))
    rates = history.movement.reshape(years * seasons, -1, areas, areas).copy()
    fitted = rates[: len(before)]
    for _ in range(300):
        reached = np.einsum("tca,tcab->tcb", before, fitted)
        gain = np.divide(after, reached, out=np.ones_like(after), where=(reached > 1e-20) & (after > 0))
        fitted *= np.clip(gain, 0.1, 10)[:, :, None]
        fitted /= fitted.sum(axis=-1, keepdims=True)
        fitted[fitted < 1e-30] = 0
        if np.abs(gain - 1).max() < 1e-4:
            break
    return replace(history, movement=(rates / rates.sum(axis=-1, keepdims=True)).reshape(history.movement.shape))
