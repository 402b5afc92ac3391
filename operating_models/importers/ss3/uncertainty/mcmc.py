"""Draws from an MCMC chain."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from operating_models.importers.history import Remarks, ratio
from operating_models.importers.ss3.uncertainty.estimates import Estimates, number
from operating_models.importers.ss3.uncertainty.files import named
from operating_models.importers.ss3.uncertainty.joint import contents, draws_of, held_to_biomass, wanted_labels
from operating_models.importers.ss3.uncertainty.posteriors import Chain, read_chain, read_numbers
from operating_models.importers.uncertainty.draws import Draws, times
from operating_models.importers.uncertainty.errors import require_usable
from operating_models.importers.uncertainty.sampling import representative, variation
from operating_models.importers.uncertainty.spread import Spread, Uncertainty

FEWEST_DRAWS = 40
FARTHEST = 5.0  # sds of the chain by which the report's log SSB may differ from its mean
STICKY = 0.8  # autocorrelation of last SSB from one draw to the next


def from_chain(report: Estimates, path: Path, remarks: Remarks) -> Uncertainty | None:
    """`path` is derived_posteriors.sso. None if it is from an ordinary run."""
    wanted = set(wanted_labels(report))
    chain = read_chain(path, wanted)
    if not chain.draws:
        return None
    point = _point(report)
    _require_this_run(report, path, chain, point)
    columns = {label: values for label, values in chain.columns.items() if label in point}
    source, last = _spread(report, chain), columns[report.last]
    require_usable(source)
    if parameters := named(path.parent, "posteriors.sso"):
        columns |= _parameters(report, parameters, chain, wanted)
    rows = representative(last)
    sample = {label: values[rows] for label, values in columns.items()}
    draws = held_to_biomass(report, draws_of(report, sample, point))
    origin = f"the {len(last):,} of the MCMC chain"
    if vectors := named(path.parent, "posterior_vectors.sso"):
        try:
            heavier = times(point["recr_virgin"], draws.R0) / sample["recr_virgin"]
            draws = _with_numbers(report, draws, vectors, [chain.draws[i] for i in rows], heavier)
            origin += ", with their own numbers at age"
        except InputError as error:
            remarks.warnings.append(f"{error} The numbers at age are rebuilt from each draw's recruits and SSB.")
    _describe(report, last, point[report.last], remarks)
    carried, left_out = contents(report, draws)
    return Uncertainty("mcmc", draws, source, origin=origin, carried=carried, left_out=left_out, matched=True)


def _point(report: Estimates) -> dict[str, float]:
    """SSB and recruits. After MCMC the report's derived quantities are not set, so these are from its other tables."""
    model = report.model
    rows = {row.cells[0].lower(): row for row in report.report.table("SPAWN_RECRUIT", "exp_recr", "pred_recr")}
    point = {f"ssb_{year}": float(each) for year, each in zip(model.data.years, model.past.biomass.flat, strict=True)}
    point |= {f"recr_{year}": rows[str(year)].number("pred_recr") for year in model.data.years if str(year) in rows}
    if "virg" not in rows or len(rows["virg"].cells) < 3:
        raise report.report.lacks("row of SPAWN_RECRUIT for the virgin stock")
    return point | dict(zip(("ssb_virgin", "recr_virgin"), map(number, rows["virg"].cells[1:3]), strict=True))


def _require_this_run(report: Estimates, path: Path, chain: Chain, point: dict[str, float]) -> None:
    if len(chain.draws) < FEWEST_DRAWS:
        raise InputError(f"{path.name} has {len(chain.draws)} draws, and at least {FEWEST_DRAWS} are needed.")
    another = f"{path.name} is damaged, or from another run than the report"
    ours, theirs = (
        {x for x in labels if x.startswith("ssb_") and x[4:].isdecimal()} for labels in (report.derived, chain.labels)
    )
    if not {report.last, "ssb_virgin", "recr_virgin"} <= set(chain.columns) or min(theirs) != min(ours or theirs):
        raise InputError(f"{another}: its years differ.")
    for label in sorted(set(point) & set(chain.columns)):
        relative = ratio(chain.columns[label], point[label])
        if not (point[label] > 0 and np.all((relative > 1e-9) & (relative < 1e9))):
            raise InputError(f"{another}: some values of {label} are impossible.")
    if not np.ptp(chain.columns[report.last]):
        raise InputError(f"The chain in {path.name} never moved: all its draws have the same last SSB.")
    for label in (report.last, "ssb_virgin"):
        logs = np.log(chain.columns[label] / point[label])
        if abs(logs.mean()) > FARTHEST * logs.std() + 0.01:
            raise InputError(f"{another}: its {label} is {math.exp(logs.mean()):.2f} times the report's.")


def _parameters(report: Estimates, path: Path, chain: Chain, wanted: set[str]) -> dict[str, Array]:
    own = read_chain(path, wanted)
    if own.draws != chain.draws:
        raise InputError(
            f"{path.name} has other draws than derived_posteriors.sso. One is damaged, or from another run."
        )
    theirs = set(own.labels)
    if differing := [x for x in report.estimated if x in wanted and x not in theirs] + sorted(
        x for x in theirs - set(report.estimated) if x.startswith(("natm", "sr_", "main_recrdev"))
    ):
        raise InputError(f"{path.name} is from another run than the report: only one of them estimates {differing[0]}.")
    return {label: values for label, values in own.columns.items() if label in report.estimated}


def _spread(report: Estimates, chain: Chain) -> Spread:
    columns = {label: values for label, values in chain.columns.items() if np.all(values > 0)}
    last, unfished, following = columns[report.last], columns["ssb_virgin"], columns.get(f"ssb_{report.last_year + 1}")
    return Spread(
        variation(last),
        unfished=variation(unfished),
        depletion=variation(last / unfished),
        status=variation(last / columns[report.target]) if report.target in columns else None,
        next_biomass=None if following is None else variation(following),
    )


def _with_numbers(report: Estimates, draws: Draws, path: Path, names: list[tuple[str, str]], heavier: Array) -> Draws:
    """The file sums each sex's growth morphs, which keep the point estimate's shares."""
    model, sizes = report.model, report.model.sizes
    numbers = read_numbers(path, names, (sizes.areas, sizes.sexes, int(model.ages[-1]) + 1))[..., model.ages]
    point = model.present.numbers.reshape(sizes.areas, sizes.groups, sizes.sexes, sizes.ages)
    ratios = ratio(numbers * heavier[:, None, None, None], point.sum(axis=1))[:, :, None]
    ratios = np.broadcast_to(ratios, (len(draws), *point.shape)).reshape(draws.numbers.shape)
    output = (model.present.numbers * model.at_age.fecundity).ravel()
    own, rebuilt = (each.reshape(len(draws), -1) @ output for each in (ratios, draws.numbers))
    if not np.all((own > rebuilt / 3) & (own < 3 * rebuilt)):
        raise InputError(f"{path.name} is damaged or from another run: its numbers do not go with the chain's SSB.")
    return replace(draws, numbers=ratios)


def _describe(report: Estimates, last: Array, reported: float, remarks: Remarks) -> None:
    whose = "the chain's last draw, not the best fit" if math.isclose(last[-1], reported, rel_tol=1e-3) else "one fit"
    remarks.notes.append(
        f"The report is of {whose}, and gives growth and selectivity to all draws. The chain's median SSB in "
        f"{report.last_year} is {np.median(last) / reported:.2f} times the report's. Projections use the chain."
    )
    if (sticky := np.corrcoef(last[1:], last[:-1])[0, 1]) > STICKY:
        remarks.warnings.append(
            f"The chain mixes slowly: its last SSB has an autocorrelation of {sticky:.2f}, so its {len(last):,} draws "
            f"are worth about {len(last) * (1 - sticky) / (1 + sticky):.0f}. --uncertainty hessian may be safer."
        )
