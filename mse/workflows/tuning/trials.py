"""Running a rule with other values of its parameters, always on the same random numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

import xarray as xr

from mse.engine.breakdown import source_of
from mse.engine.fitted import FittedStudy
from mse.engine.objective import Objective
from mse.engine.simulation.rehearsal import rehearse_procedures
from mse.engine.study import Study
from mse.support.errors import InputError, require_known, require_number, require_run_settings
from mse.vocabulary.observations import Procedure
from mse.workflows.running.runner import run


def _children(value: Any) -> dict[str, Any]:
    if is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in fields(value) if each.init}
    return dict(value) if isinstance(value, Mapping) else {}


def _paths(value: Any) -> Iterator[tuple[str, ...]]:
    """Every parameter that is a number or unset, however deep in wrappers and dicts."""
    for name, child in _children(value).items():
        if child is None or (isinstance(child, int | float) and not isinstance(child, bool)):
            yield (name,)
        yield from ((name, *rest) for rest in _paths(child))


def _with(value: Any, changes: Mapping[tuple[str, ...], float]) -> Any:
    """All changes are made at once, for a rule may refuse a mixture of old and new values."""
    if () in changes:
        return changes[()]
    changed = {
        name: _with(child, below)
        for name, child in _children(value).items()
        if (below := {path[1:]: new for path, new in changes.items() if path[0] == name})
    }
    return {**value, **changed} if isinstance(value, Mapping) else replace(value, **changed)


def _path_of(rule: Any, name: str) -> tuple[str, ...]:
    """A name is a path such as "rule.target", or if that is unambiguous its end, or its end with steps left out."""
    if not _children(rule):
        raise InputError("Only a rule that is a dataclass has parameters to tune. See docs/rules.md.")
    paths = {".".join(map(str, path)): path for path in _paths(rule)}
    matches = [name] if name in paths else [each for each in paths if each.endswith(f".{name}")]
    matches = matches or [each for each in paths if _abridges(name, each)]
    if len(matches) > 1:
        raise InputError(f"Parameter {name!r} could be any of {', '.join(matches)}. Give the whole path.")
    require_known("parameter", matches or [name], paths)
    return paths[matches[0]]


def _abridges(name: str, path: str) -> bool:
    """As "East.target" does "rules.East.rule.target"."""
    *wanted, end = name.split(".")
    *steps, last = path.split(".")
    remaining = iter(steps)
    return end == last and all(step in remaining for step in wanted)


def with_parameters(rule: Any, values: Mapping[str, float]) -> Procedure:
    """A copy of a dataclass rule with other values of its parameters."""
    return _with(rule, {_path_of(rule, name): float(value) for name, value in values.items()})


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
            _path_of(self.rule, name)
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
