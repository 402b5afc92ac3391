"""Chokka squid, 2019: constant jig effort on two Bayesian operating models with Baranov catches.

After Glazer (2019). docs/validation.md gives the readings taken.
"""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

import mse
from mse import Estimated, Normal, statistics
from operating_models import BaranovSeasons, SeasonalData, read_seasons
from procedures import ConstantEffort

DATA = Path(__file__).parent / "data" / "squid"
DIRECTED = 0  # the first of the fleets that read_seasons is given
SERIES = (
    "jig_cpue_jan_mar",
    "jig_cpue_apr_dec",
    "trawl_cpue_jan_mar",
    "trawl_cpue_apr_dec",
    "survey_autumn",
    "survey_spring",
)
NOT_FITTED = ("survey_autumn_nansen", "survey_autumn_newgear", "survey_spring_newgear", "survey_spring_unlisted")
G = Estimated(1.2, 0.5, 2.0, prior=Normal(1.2, 0.1))  # the bounds are seven sds out, and only keep g positive
MODELS_NOTE = (
    "2019* rests on the catch rates of the 14 vessels that fished throughout, and 2019 on those of 19 core vessels."
)
OPTIMISM = (
    "E(0.2), the highest effort that meets an objective, hangs on the prior for fishing mortality. Here each year's is "
    "solved from its catch and has no prior. That is the more optimistic reading, and allows more effort than the 295 "
    'thousand person-days that Glazer (2019) advises. The flat prior that the paper prints (f_prior="uniform") allows '
    "far less."
)


def read(folder: Path, vintage: str, vessels: str = "", unused: Collection[str] = ()) -> SeasonalData:
    """The tables in `folder`, or in its subfolder `vintage`. `vessels` ends the names of the jig catch rates."""
    folder = folder / vintage if (folder / vintage).is_dir() else folder
    series = {name: name + vessels * name.startswith("jig") for name in SERIES}
    return read_seasons(
        folder, fleets=("jig", "trawl"), seasons=("jan_mar", "apr_dec"), series=series, unused=[*NOT_FITTED, *unused]
    )


def units(effort: str) -> dict[str, tuple[str, str]]:
    return {"effort": (f"thousand {effort}s", "jig effort"), "cpue": (f"kg per {effort}", "jig catch over jig effort")}


def constant_efforts(levels: Iterable[int]) -> dict[str, mse.Procedure]:
    return {f"effort_{effort}": ConstantEffort(effort) for effort in levels}


def last_effort(data: SeasonalData) -> mse.Advice:
    return mse.Advice(effort=float(data.recent_effort(DIRECTED, 1).sum()))


def performance(data: SeasonalData, past_years: int) -> list[mse.Statistic]:
    """Risk counts the biomass in the January after each fished year. Catch is that of the jig fleet."""
    effort = data.effort()[:, DIRECTED].sum(axis=1)
    recent = np.flatnonzero(~np.isnan(effort))[-past_years:]
    past = float(np.mean(data.fishery.catch[recent, DIRECTED] / effort[recent]))
    years = "{}-{}".format(*data.fishery.years[recent[[0, -1]]])
    return [
        statistics.mean_catch(),
        statistics.aav(),
        replace(statistics.final("end_depletion"), name="final_depletion"),
        replace(statistics.lowest("end_depletion"), name="lowest_depletion"),
        statistics.risk(0.2, "end_depletion"),
        statistics.risk(0.1, "end_depletion"),
        statistics.mean("cpue"),
        mse.Statistic(
            "cpue_over_past",
            lambda run: statistics.mean("cpue").function(run) / past,
            f"Mean jig CPUE over its mean of {years}, which was {past:.3g}.",
            "higher",
            title=f"Average catch rate (% of {years})",
            description=f"The average jig catch per unit of effort, as a percentage of its average in {years}.",
            percent=True,
        ),
    ]


def assessments(data: Path = DATA) -> dict[str, BaranovSeasons]:
    """`2019` uses the catch rates of 19 core vessels, and `2019*` those of the 14 that fished throughout."""
    jig = [name + vessels for name in SERIES[:2] for vessels in ("_19v", "_14v")]
    return {
        label: BaranovSeasons(
            read(data, "2019", vessels, unused=jig),
            # Table A.3.
            R0=Estimated(70_000, math.exp(-15), math.exp(15), log=True),
            steepness=Estimated(0.5, 0.25, 1),
            g=G,
            eta_offset=Estimated(0, -1.5, 1.5),
            eta_line=(1.0219, -10.92),
            # Appendix B.
            early_share=0.32,
            labels=units("person-day"),
            uncertainty="posterior",
            draws=12_000,
        )
        for label, vessels in {"2019": "_19v", "2019*": "_14v"}.items()
    }


def study(data: Path = DATA) -> mse.Study:
    models = assessments(data)
    seasonal = models["2019*"].seasonal
    last = int(seasonal.fishery.years[-1]) + 10
    return mse.Study(
        name="squid",
        operating_models=models,
        procedures=constant_efforts(range(50, 501, 50)),
        years=10,
        last_advice=last_effort(seasonal),
        statistics=[
            *performance(seasonal, past_years=5),
            statistics.risk(0.2, "end_depletion").over(last, last, "final_risk_0.2"),
        ],
        objectives=[
            mse.Objective("final_risk_0.2", at_most=0.05, label=f"E(0.2) at the end of {last}"),
            mse.Objective("risk_0.2", at_most=0.05, label="E(0.2) in the lowest year"),
        ],
        notes=[MODELS_NOTE, OPTIMISM],
        replicates=12_000,
    )


if __name__ == "__main__":
    mse.main(study)
