"""ICES's worked advice for western Channel plaice, from its tables as they are and the rules as the docs give them."""

import re

import pytest

import mse
from tests.test_docs import blocks

STUDY = """
import mse
from operating_models import Growth, Index, LifeHistory, Logistic, Recruitment, SpecifiedStock


def study():
    life = LifeHistory(range(1, 11), natural_mortality=0.15, maturity=1, growth=Growth(58.5, 0.1, -2, (1e-5, 3)))
    plaice = SpecifiedStock(
        life,
        recruitment=Recruitment(0.75),
        B0=30_000,
        depletion=0.3,
        last_year=2022,
        selectivity={"catch": Logistic(3, 0.5)},
        indices={"index": Index(sd=0.3)},
    )
    monitoring = [mse.LengthSamples(sample_size=1000)]
    return mse.Study({"plaice": plaice}, for_2023 | {"tuned": for_2025}, lag=2, monitoring=monitoring)
"""
SCRIPT = blocks("data_limited.md", "python")[0] + STUDY
TABLES = ("catch_2022.csv", "index_2022.csv", "lengths_2022.csv")
R, LOWEST = 0.73871806243358, 0.28033723
SHARED = {"I: index": 1.028429723, "I_trigger": 1.4 * LOWEST, "b: min(1, I / I_trigger)": 1}
RFB = {"A: last advice": 1742, "r: index ratio": R, "Lc (cm)": 26, "f: mean length / L_F=M": 0.927225455656142}


@pytest.fixture(scope="module")
def study():
    exec(SCRIPT, scope := {})
    return scope["study"]()


@pytest.mark.parametrize(
    ("rule", "terms", "unlimited"),
    [
        ("rfb", RFB | {"m: multiplier": 0.95}, 1134),
        ("rb", {"r: index ratio": R, "m: multiplier": 0.5}, 643),
        ("chr", {"Lc (cm)": 26, "H: target harvest rate": 2212.27020813614, "m: multiplier": 0.5}, 1138),
    ],
)
def test_the_advice_for_2023(external, study, rule, terms, unlimited):
    tables = [external / "ices_rfb" / "advice" / name for name in TABLES]
    advice = mse.advise(study, rule, tables, year=2023, last_advice=1742, length_unit="mm")
    assert {name: advice.steps[name] for name in SHARED | terms} == pytest.approx(SHARED | terms, rel=1e-10)
    assert round(advice.steps["Before the stability clause"]) == unlimited
    assert advice.tac == pytest.approx(1219.4)


def test_the_tuned_chr(external, study):
    advice = mse.advise(study, "tuned", external / "ices_rfb/advice/series_2024.csv", year=2025, last_advice=1219)
    terms = {"I: index": 0.71643679885, "H x m": 1395.32308253007, "b: min(1, I / I_trigger)": 0.690709424407383}
    assert {name: advice.steps[name] for name in terms} == pytest.approx(terms, rel=1e-10)
    assert advice.steps["d: discard rate"] == pytest.approx(0.2643168, abs=5e-8)
    assert advice.tac == pytest.approx(795.623467588535, rel=1e-10)


def test_the_command_prints_each_term(external, cli, tmp_path):
    (tmp_path / "plaice.py").write_text(SCRIPT)
    data = [word for name in TABLES for word in ("--data", external / "ices_rfb" / "advice" / name)]
    flags = ["--procedure", "rfb", "--year", 2023, "--last-advice", 1742, "--length-unit", "mm"]
    printed = cli("advise", "plaice.py", *data, *flags).stdout
    for name, value in (SHARED | RFB).items():
        assert re.search(rf"{re.escape(name)}\s+{value:.8g}\s", printed), name
    assert printed.endswith("TAC (t) for 2023: 1219.4\n")
