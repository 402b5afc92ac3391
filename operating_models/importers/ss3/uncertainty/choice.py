"""Choosing the best account of its uncertainty that a run has."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mse.support.errors import InputError, require_known
from operating_models.age_structured.model import AgeStructured
from operating_models.importers.history import Remarks
from operating_models.importers.ss3.report import Report
from operating_models.importers.ss3.uncertainty.estimates import Estimates
from operating_models.importers.ss3.uncertainty.files import chain_files, correlation_files
from operating_models.importers.ss3.uncertainty.hessian import from_hessian
from operating_models.importers.ss3.uncertainty.joint import contents
from operating_models.importers.ss3.uncertainty.mcmc import from_chain
from operating_models.importers.ss3.uncertainty.productivity import (
    BASE_M,
    drawn_parameter,
    productivity,
    productivity_labels,
)
from operating_models.importers.uncertainty.errors import from_errors
from operating_models.importers.uncertainty.sampling import standard_normal
from operating_models.importers.uncertainty.spread import Uncertainty

# Each method, best first, and what it needs
NEEDS = {
    "mcmc": "derived_posteriors.sso from a run with -mceval, beside the report or in a subfolder mcmc",
    "hessian": "a .cor file or covar.sso beside the report, from a run with a Hessian",
    "errors": "a standard error for last SSB in the report, from a run with a Hessian",
}


def read_uncertainty(report: Report, model: AgeStructured, method: str, remarks: Remarks) -> Uncertainty:
    """That of the run whose point OM is `model`. With "auto", a file that cannot be used gives way to the next best."""
    require_known("uncertainty method for Stock Synthesis", [method], ("auto", "none", *NEEDS))
    if method == "none":
        return Uncertainty()
    estimates, found = Estimates(report, model), None
    attempts: dict[str, list[Callable[[], Uncertainty | None]]] = {
        "mcmc": [partial(from_chain, estimates, path, remarks) for path in chain_files(report.path)],
        "hessian": [partial(from_hessian, estimates, path) for path in correlation_files(report.path)],
        "errors": [partial(_from_report, estimates, remarks)],
    }
    faults: list[str] = []
    for attempt in [each for name in NEEDS if method in ("auto", name) for each in attempts[name]]:
        try:
            if found := _usable(attempt, model):
                break
        except InputError as error:
            faults.append(str(error))
    if found is None and method != "auto":
        raise report.error(" ".join([f"--uncertainty {method} needs {NEEDS[method]}.", *faults]))
    if faults:
        instead = f" Uncertainty is taken from {found.origin.split(',')[0]}." if found else ""
        remarks.warnings.append(" ".join(faults) + instead)
    return found or Uncertainty(
        origin="The run has no usable chain or standard errors, as when it is run with -nohess."
    )


def _usable(attempt: Callable[[], Uncertainty | None], model: AgeStructured) -> Uncertainty | None:
    """Wild values overflow on their way to the OM, which then refuses them."""
    with np.errstate(all="ignore"):
        if found := attempt():
            found.applied(model)
    return found


def _from_report(report: Estimates, remarks: Remarks) -> Uncertainty | None:
    model, source = report.model, report.spread
    if not source.biomass:
        return None
    if report.year_with_error < report.last_year:
        remarks.warnings.append(
            f"The report gives no error for SSB after {report.year_with_error} (see starter.ss). That year's CV stands "
            f"in for {report.last_year}'s, which is probably larger."
        )
    recruits = np.array([report.cv(f"recr_{year - model.sizes.lag}") or np.nan for year in model.data.years])
    labels = [label for label in productivity_labels(report) if report.parameters[label].sd]
    normal = standard_normal(len(labels) + 1, seed=2)
    sample = {
        # The sexes' estimates of M rise and fall together.
        label: drawn_parameter(report, label, report.parameters[label], normal[:, -1 if BASE_M.fullmatch(label) else i])
        for i, label in enumerate(labels)
    }
    found = from_errors(model, source, recruits, "the report's standard errors", productivity(report, sample))
    return replace(found, left_out=contents(report, found.draws)[1]) if found.draws else found
