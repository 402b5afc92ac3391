"""Running a rule with other values of its parameters, always on the same random numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import xarray as xr

from mse.engine.breakdown import source_of
from mse.engine.fitted import FittedStudy
from mse.engine.objective import Objective
from mse.engine.simulation.rehearsal import rehearse_procedures
from mse.engine.study import Study
from mse.support.errors import require_known, require_number, require_run_settings
from mse.vocabulary.observations import Procedure
from mse.workflows.running.runner import run
from mse.workflows.tuning.parameters import route_to, with_parameters


class Trials:
    """A study cut down to one rule, the statistics that matter, and the OMs that count. Checked, then fitted.

    `statistic` and `limits` are those asked for, each spelled out for one stock or quota, or for the total.
    """

    def __init__(
        self,
        study: Study,
        procedure: str,
        bounds: Mapping[str, tuple[float, float]],
        statistic: str,
        om: str | None,
        objectives: Sequence[Objective],
        replicates: int | None,
        seed: int | None,
        jobs: int | None,
    ) -> None:
        require_run_settings(replicates, seed, jobs)
        require_known("procedure", [procedure], study.procedures)
        names, oms = [statistic, *(each.measure for each in objectives)], [om, *(each.om for each in objectives)]
        sources = [source_of(name, study.statistics).name for name in names]
        require_known("OM", filter(None, oms), study.operating_models)
        self.rule, self.jobs = study.procedures[procedure], jobs
        for name, (low, high) in bounds.items():
            require_number(f"The lower limit of {name}", low)
            require_number(f"The upper limit of {name}", high, low, exclusive=True)
            route_to(self.rule, name)
            for end in (low, high) if len(bounds) == 1 else ():
                with_parameters(self.rule, {name: end})
        robustness = [label for label in study.robustness if label in oms]
        kept = {k: v for k, v in study.operating_models.items() if k not in study.robustness or k in robustness}
        study = replace(
            study,
            operating_models=kept,
            robustness=robustness,
            procedures={procedure: self.rule},
            statistics=[each for each in study.statistics if each.name in sources],
            objectives=(),
            replicates=replicates or study.replicates,
            seed=study.seed if seed is None else seed,
        )
        rehearse_procedures(study)
        fitted = FittedStudy.of(study)
        breakdown = fitted.breakdown(study)
        self.statistic = breakdown.single(statistic, om)
        self.limits = [limit for each in objectives for limit in breakdown.objectives(each)]
        needed = [self.statistic, *(breakdown.single(limit.statistic, limit.om) for limit in self.limits)]
        self.study = replace(fitted.study, statistics=list({each.name: each for each in needed}.values()))
        self.fresh_seed = (self.study.seed + 1) % 2**63

    def run(self, rules: Sequence[Procedure], fresh: bool = False) -> xr.Dataset:
        """The rules are labelled "0", "1", and so on."""
        study = replace(self.study, procedures={str(i): rule for i, rule in enumerate(rules)})
        return run(study, seed=self.fresh_seed if fresh else None, jobs=self.jobs, trajectories=False)
