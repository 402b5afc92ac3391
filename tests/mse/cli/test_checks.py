import numpy as np

from mse.cli.checks import print_checks
from mse.fitting.optimiser import briefly
from mse.vocabulary.model import Checks
from mse.vocabulary.stock import Fit

JITTER = {
    "converged": "yes",
    "jittered starts": 3,
    "jittered starts within 0.1 of the best": 2,
    "objectives, given start first": "12.500 10.000 10.050 17.000",
}


def test_jitter_and_peels_are_printed_for_modes_and_posteriors_and_their_lack_is_said(capsys):
    peels = {
        "last_year": np.array([2003, 2003, 2003, 2002, 2002, 2001]),
        "year": np.array([2001, 2002, 2003, 2001, 2002, 2001]),
        "biomass": np.array([100.0, 200, 300, 105, 220, 80]),
    }
    fits = {
        "base": Fit(estimates={"mohn_rho": -0.05}, diagnostics=JITTER, tables={"retrospective": peels}),
        "sampled": Fit(diagnostics={"converged": "no", **{f"mode: {name}": each for name, each in JITTER.items()}}),
        "imported": Fit(),
    }
    print_checks(fits, Checks(jitter=3, retrospective=2))
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"base yes 3 2 10.000 +2.5 +7", "sampled yes 3 2 10.000 +2.5 +7", "base -0.050 +10.0% -20.0%"} <= set(lines)
    assert "no jittered starts of imported:" in lines[-3]
    assert "no retrospective runs of sampled, imported:" in lines[-1]


def test_warnings_count_the_elements_of_an_array():
    assert briefly(["B0", "log_f[0]", "log_f[7]", "levels[2]"]) == "B0, 2 values of log_f, levels[2]"
