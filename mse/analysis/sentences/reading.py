"""What every topic needs of the results."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import pandas as pd
import xarray as xr

from mse.analysis.aims import aims
from mse.analysis.summary import group, labels
from mse.analysis.verdicts import Means, Verdict, all_of, verdicts
from mse.support.phrases import some_of


class Reading:
    """`names` are what to call the rules, by label. Rules go by their position.

    The `finished` ones have results in the whole reference set, though they may have `raised` an error in another OM.
    """

    def __init__(self, results: xr.Dataset, summary: pd.DataFrame | None, names: Mapping[str, str]) -> None:
        self.results, self.means, self._names = results, Means(results, summary), names
        self.rules, self.aims, self.reference = labels(results, "procedure"), aims(results), group(results)
        raised = results.flagged_replicates.sel(flag="procedure_raised").values > 0  # (om, procedure)
        self.raised = [i for i in range(len(self.rules)) if raised[:, i].any()]
        self.finished = [i for i in range(len(self.rules)) if not raised[self.reference.oms, i].any()]

    @cached_property
    def by_aim(self) -> list[list[Verdict]]:
        return [verdicts(self.means, aim) for aim in self.aims]

    @cached_property
    def overall(self) -> list[Verdict]:
        """Each rule's verdict on all the objectives together. Empty if there are none."""
        return [all_of(list(own)) for own in zip(*self.by_aim, strict=True)]

    @property
    def passing(self) -> list[int]:
        """The rules that clearly meet every objective."""
        return [i for i, each in enumerate(self.overall) if each.met and not each.close]

    def name(self, rule: int | str) -> str:
        return f'"{self._names[rule if isinstance(rule, str) else self.rules[rule]]}"'

    def named(self, rules: Iterable[int | str]) -> str:
        return some_of(map(self.name, rules))
