"""Management strategy evaluation for fisheries.

Names load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse import plots as plots
    from mse import statistics as statistics
    from mse.advising import advise as advise
    from mse.batch.runner import run as run
    from mse.cli.script import main as main
    from mse.data import FisheryData as FisheryData
    from mse.errors import InputError as InputError
    from mse.errors import ProcedureError as ProcedureError
    from mse.factors import grid as grid
    from mse.model import Checks as Checks
    from mse.model import Fishing as Fishing
    from mse.model import Fit as Fit
    from mse.model import OperatingModel as OperatingModel
    from mse.model import ReferencePoints as ReferencePoints
    from mse.model import Stock as Stock
    from mse.model import Truth as Truth
    from mse.observations import Observations as Observations
    from mse.procedure import Advice as Advice
    from mse.procedure import Procedure as Procedure
    from mse.procedure import Shortcut as Shortcut
    from mse.results.store import open_results as open_results
    from mse.simulation.block import Block as Block
    from mse.statistics.comparison import differences as differences
    from mse.statistics.comparison import non_dominated as non_dominated
    from mse.statistics.comparison import replicates_needed as replicates_needed
    from mse.statistics.effort import effort_limits as effort_limits
    from mse.statistics.statistic import Statistic as Statistic
    from mse.statistics.summary import summarise as summarise
    from mse.statistics.trajectories import Trajectories as Trajectories
    from mse.stress import Overrun as Overrun
    from mse.stress import Stressed as Stressed
    from mse.study import Objective as Objective
    from mse.study import Study as Study
    from mse.tables.compositions import read_compositions as read_compositions
    from mse.tables.fishery import read_at_age as read_at_age
    from mse.tables.fishery import read_fishery as read_fishery
    from mse.tables.fishery import read_index_errors as read_index_errors
    from mse.tuning.search import search as search
    from mse.tuning.target import tune as tune

_HOMES = {
    "mse.advising": ["advise"],
    "mse.batch.runner": ["run"],
    "mse.cli.script": ["main"],
    "mse.data": ["FisheryData"],
    "mse.errors": ["InputError", "ProcedureError"],
    "mse.factors": ["grid"],
    "mse.model": ["Checks", "Fishing", "Fit", "OperatingModel", "ReferencePoints", "Stock", "Truth"],
    "mse.observations": ["Observations"],
    "mse.procedure": ["Advice", "Procedure", "Shortcut"],
    "mse.results.store": ["open_results"],
    "mse.simulation.block": ["Block"],
    "mse.statistics.comparison": ["differences", "non_dominated", "replicates_needed"],
    "mse.statistics.effort": ["effort_limits"],
    "mse.statistics.statistic": ["Statistic"],
    "mse.statistics.summary": ["summarise"],
    "mse.statistics.trajectories": ["Trajectories"],
    "mse.stress": ["Overrun", "Stressed"],
    "mse.study": ["Objective", "Study"],
    "mse.tables.compositions": ["read_compositions"],
    "mse.tables.fishery": ["read_at_age", "read_fishery", "read_index_errors"],
    "mse.tuning.search": ["search"],
    "mse.tuning.target": ["tune"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name in ("plots", "statistics"):
        return import_module(f"mse.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'mse' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOME_OF[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
