"""A made-up Stock Synthesis run with a chain and correlations. Each draw is a whole independent simulation."""

import math
import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from tests.operating_models.importers.made_up_report import FIRST, LAST, R0, Run

COUNT = 60
PARAMETERS = ("NatM_uniform_Fem_GP_1", "NatM_uniform_Mal_GP_1", "SR_LN(R0)", "SR_BH_steep")
ESTIMATED = ("NatM_uniform_Fem_GP_1", "SR_BH_steep")


@dataclass(frozen=True)
class Draw(Run):
    m: float = 1.0  # multiplies the M of both sexes, for the males' parameter is an offset

    def mortality(self, year):
        return self.m * super().mortality(year)

    def parameter_values(self):
        return dict(zip(PARAMETERS, (0.3 * self.m, 0.14, math.log(R0), self.parameter), strict=True))

    def derived_values(self):
        B0, _, records = self.simulate()
        following = (records[-1]["survivors"] * self.fecundity(LAST + 1)).sum()
        biomass = {"SSB_Virgin": B0} | {f"SSB_{each['year']}": each["ssb"] for each in records}
        recruits = {f"Recr_{each['year']}": each["expected"] * math.exp(each["residual"]) for each in records}
        return biomass | {f"SSB_{LAST + 1}": following, "Recr_Virgin": R0} | recruits


POINT = Draw()


@cache
def chain():
    """In order of last SSB."""
    random = np.random.default_rng(5)
    draws = [Draw(seed=i + 2, m=random.uniform(0.9, 1.1), parameter=random.uniform(0.6, 0.8)) for i in range(COUNT)]
    return sorted(draws, key=lambda each: each.derived_values()[f"SSB_{LAST}"])


@cache
def columns():
    """The estimated parameters and the derived quantities of each draw, in the order of the files."""
    rows = [{k: each.parameter_values()[k] for k in ESTIMATED} | each.derived_values() for each in chain()]
    return {label: np.array([row[label] for row in rows]) for label in rows[0]}


@cache
def estimates():
    """The point's values, with the chain's CVs."""
    values = POINT.parameter_values() | POINT.derived_values()
    return {label: (values[label], values[label] * each.std() / each.mean()) for label, each in columns().items()}


def _row(*cells):
    return " ".join(cell if isinstance(cell, str) else f"{cell:.6g}" for cell in cells)


@cache
def report(errors=True):
    known = {label: (value, sd * errors) for label, (value, sd) in estimates().items()}
    parameters = [
        _row(i + 1, label, value, *((ESTIMATED.index(label) + 1, 1, known[label][1]) if label in known else "_1_"))
        for i, (label, value) in enumerate(POINT.parameter_values().items())
    ]
    parameters = ["Num Label Value Active_Cnt Max Parm_StDev", *parameters, "5 SR_sigmaR 0.5 _ 2 _"]
    derived = [_row(label, *pair) for label, pair in known.items() if label not in ESTIMATED]
    B0 = known["SSB_Virgin"][0]
    text = re.sub(r"Num Label Value.*?\n\n", "\n".join(parameters) + "\n\n", POINT.text(), count=1, flags=re.S)
    text = text.replace("Label Value StdDev\n", "\n".join(["Label Value StdDev", *derived, ""]))
    return re.sub(r"(Yr SpawnBio exp_recr.*\n)", rf"\1{_row('Virg', B0, R0, R0, R0, '_', 'Virg')}\n", text)


def _correlations():
    with np.errstate(invalid="ignore"):  # R0 is fixed
        return np.nan_to_num(np.corrcoef(list(columns().values())))


def cor():
    lines = [" The logarithm of the determinant of the hessian = 20", " index name value std.dev 1 2 3"]
    for i, ((label, (value, sd)), row) in enumerate(zip(estimates().items(), _correlations(), strict=True)):
        name = {"SSB": "SSB_std", "Recr": "recr_std"}.get(label.split("_")[0], f"parm[{i + 1}]")
        lines.append(f" {i + 1} {name} {value:.4e} {sd:.4e} " + " ".join(f"{each:.4f}" for each in row[: i + 1]))
    return "\n".join(lines) + "\n"


def covar():
    lines = ["#V3.30.23", "active-i active-j all-i all-j Par?-i Par?-j label-i label-j corr"]
    labels = list(estimates())
    for i, row in enumerate(_correlations()):
        lines.append(_row(i + 1, 0, i + 1, i + 1, "Der Std", labels[i], "_", estimates()[labels[i]][1]))
        lines += [_row(i + 1, j + 1, i + 1, j + 1, "Der Der", labels[i], labels[j], row[j]) for j in range(i)]
    return "\n".join(lines) + "\n"


@cache
def chain_files(count=COUNT):
    """The rows are shuffled, as a chain that mixes well has them."""
    order = np.random.default_rng(1).permutation(COUNT)[:count]

    def table(labels):
        rows = [_row(n + 1, 100 + i, *(columns()[label][i] for label in labels)) for n, i in enumerate(order)]
        return "\n".join([_row("Iter Objective_function", *labels), *rows, ""])

    vectors = [f"Endyr+1= {LAST + 1}", "run mceval objfun Numbers Area Sex Ages: 0 1 2"]
    for n, i in enumerate(order):
        survivors = chain()[i].simulate()[2][-1]["survivors"]
        vectors += [_row(1, n + 1, 100 + i, "N_at_Age", 1, sex + 1, *row) for sex, row in enumerate(survivors)]
        vectors.append(_row(1, n + 1, 100 + i, "B/Bmsy", *[1] * (LAST - FIRST)))
    return {
        "posteriors.sso": table(ESTIMATED),
        "derived_posteriors.sso": table([label for label in columns() if label not in ESTIMATED]),
        "posterior_vectors.sso": "\n".join(vectors) + "\n",
    }


def write(folder, files):
    """The report, and `files` by their paths within the folder."""
    for name, text in ({"Report.sso": report()} | files).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder
