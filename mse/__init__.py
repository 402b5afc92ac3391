"""Management strategy evaluation for fisheries."""

from typing import TYPE_CHECKING

from mse.lazy import exports

if TYPE_CHECKING:
    from mse import export as export
    from mse import plots as plots
    from mse import report as report
    from mse import statistics as statistics
    from mse.advising.apply import advise as advise
    from mse.batch.runner import run as run
    from mse.cli.script import main as main
    from mse.data import FisheryData as FisheryData
    from mse.errors import InputError as InputError
    from mse.errors import ProcedureError as ProcedureError
    from mse.factors import grid as grid
    from mse.fitting.parameters import Estimated as Estimated
    from mse.fitting.parameters import InverseGamma as InverseGamma
    from mse.fitting.parameters import LogNormal as LogNormal
    from mse.fitting.parameters import Normal as Normal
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

__all__, __getattr__ = exports(
    __name__,
    {
        "advising.apply": ["advise"],
        "batch.runner": ["run"],
        "cli.script": ["main"],
        "data": ["FisheryData"],
        "errors": ["InputError", "ProcedureError"],
        "export": ["export"],
        "report": ["report"],
        "factors": ["grid"],
        "fitting.parameters": ["Estimated", "InverseGamma", "LogNormal", "Normal"],
        "model": ["Checks", "Fishing", "Fit", "OperatingModel", "ReferencePoints", "Stock", "Truth"],
        "observations": ["Observations"],
        "plots": ["plots"],
        "procedure": ["Advice", "Procedure", "Shortcut"],
        "results.store": ["open_results"],
        "simulation.block": ["Block"],
        "statistics": ["statistics"],
        "statistics.comparison": ["differences", "non_dominated", "replicates_needed"],
        "statistics.effort": ["effort_limits"],
        "statistics.statistic": ["Statistic"],
        "statistics.summary": ["summarise"],
        "statistics.trajectories": ["Trajectories"],
        "stress": ["Overrun", "Stressed"],
        "study": ["Objective", "Study"],
        "tables.compositions": ["read_compositions"],
        "tables.fishery": ["read_at_age", "read_fishery", "read_index_errors"],
        "tuning.search": ["search"],
        "tuning.target": ["tune"],
    },
)
