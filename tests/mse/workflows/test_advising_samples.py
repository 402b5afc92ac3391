"""`mse advise` on lengths, ages and the rest, against the same rule in the loop."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import mse
from mse.cli.app import app
from mse.vocabulary.samples import SampleTable
from tests import sampled_stock, toy
from tests.sampled_stock import Spy

OM = sampled_stock.model(random_past=True, simulated_past=True)
FLEETS = ("trawl", "line")


def on_everything(seen):
    """It tells years, bins and lags apart, so that any slip shows in its advice."""

    def digest(values):
        values = np.nan_to_num(values, nan=0.7).reshape(seen.replicates, -1)
        return 1 + 0.3 * np.sin(np.log(values @ np.sqrt(np.arange(1.0, values.shape[1] + 1))))

    steps = {
        "index": digest(seen.index("survey", last=4)),
        "catch rate": digest(seen.index("cpue")),
        "catch": digest(seen.catch(last=3)),
        "landings": digest(seen.landings("line", last=3)),
        "effort": digest(seen.effort("trawl", last=2)),
        "lengths": digest(seen.lengths(last=3).values),
        "mean of lengths": digest(seen.mean_length(last=2, above=32)),
        "mean length": digest(seen.mean_length("line", last=2)),
        "ages": digest(seen.catch_at_age("line").values),
        "survey": digest(seen.survey("spring", last=3).values),
    }
    closed = seen.year == 2022
    tac = {fleet: 200 * np.prod(list(steps.values()), axis=0) for fleet in FLEETS}
    return mse.Advice(tac | {"line": 0.0} if closed else tac, steps=steps)


def write_tables(folder, seen, wide, in_mm):
    """All that the last replicate had by the last year, which is more than earlier advice may see."""

    def by_year(values):
        return pd.Series(values[-1], pd.RangeIndex(2011, 2011 + values.shape[1], name="year"))

    def by_fleet(**reads):
        parts = {fleet: pd.DataFrame({name: by_year(read(fleet)) for name, read in reads.items()}) for fleet in FLEETS}
        return pd.concat(parts, names=["fleet"])

    def by_size(samples, name, scale=1, **label):
        years, bins = pd.Index(samples.years, name="year"), pd.Index(scale * samples.bins, name=name)
        frame = pd.DataFrame(samples.values[-1], years, bins).dropna(how="all")
        frame = frame if wide else frame.stack().rename("number").loc[lambda n: n > 0].to_frame()
        return frame.assign(**label)

    tables = {
        "catch": by_fleet(catch_t=seen.catch, landings=seen.landings),
        "effort": by_fleet(effort=seen.effort),
        "indices": pd.DataFrame({name: by_year(seen.index(name)) for name in seen.series}),
        "mean_length": by_year(seen.mean_length("line") * 10**in_mm).rename("line"),
        "lengths": by_size(seen.lengths(), "length", 10**in_mm),
        "catch_at_age": by_size(seen.catch_at_age("line"), "age", fleet="line"),
        "survey_at_age": by_size(seen.survey("spring"), "age"),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv")


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 3), min_size=8, max_size=8), st.integers(1, 2), st.booleans(), st.booleans())
def test_advice_on_a_replicates_tables_is_that_replicates_advice(tmp_path_factory, lags, every, wide, in_mm):
    monitoring = [
        mse.IndexSeries("survey", lag=lags[0] - 1, every=every),
        mse.IndexSeries("cpue", fleet="line"),
        mse.ReportedCatch(sd=0.1, lag=lags[1]),
        mse.ReportedEffort(sd=0.1, lag=lags[2]),
        mse.LengthSamples(sample_size=60, overdispersion=2, bins=range(10, 70, 2), lag=lags[3], every=every),
        mse.MeanLength("line", above=30, sd=0.1, lag=lags[4]),
        mse.AgeSamples("line", sd=0.2, ages=range(2, 6), lag=lags[5]),
        mse.SurveyAtAge("spring", sd=0.3, time=0.2, lag=lags[6] - 1),
    ]
    design = {"years": 6, "lag": lags[7], "monitoring": monitoring}
    run, folder = Spy(lambda seen: seen, OM, on_everything, **design), tmp_path_factory.mktemp("tables")
    write_tables(folder, run.last, wide, in_mm)
    study, unit = mse.Study({"om": OM}, {"rule": on_everything}, **design), "mm" if in_mm else "cm"
    for year in (2021, 2024, 2026):
        advice = mse.advise(study, "rule", folder, year=year, last_advice=mse.Advice(1), length_unit=unit)
        simulated = on_everything(run.saw[year])
        assert advice.steps == pytest.approx({name: values[-1] for name, values in simulated.steps.items()}, rel=1e-9)
        assert advice.total == pytest.approx(run.paths.advice[-1, year - 2021], rel=1e-9)


def real(folder, rule, om=None, **settings):
    tables = {
        "catch": "year,fleet,landings,discards\n2019,north,50,10\n2019,south,20,0\n2020,north,40,5\n2020,south,20,1\n",
        "indices": "year,survey,cpue\n2019,1,2\n2020,1,2\n",
        "lengths": "year,length_mm,n\n2019,200,1\n2019,210,2\n2019,220,3\n2019,230,4\n",
    }
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    study = toy.study(procedures={"rule": rule}, operating_models={"om": om or toy.Logistic()}, **settings)
    return mse.advise(study, "rule", folder, year=2021, last_advice=mse.Advice(1))


def test_real_lengths_are_grouped_as_in_simulation_and_their_age_is_queried(tmp_path, caplog):
    def rule(seen):
        return mse.Advice(seen.mean_length(last=2)[:, 0])

    assert real(tmp_path, rule, monitoring=[mse.LengthSamples(bins=2)]).tac == pytest.approx(0.3 * 20 + 0.7 * 22)
    assert "lengths to 2020, but the last value is of 2019" in caplog.text
    caplog.clear()
    assert real(tmp_path, rule, monitoring=[mse.MeanLength(above=22, every=2)]).tac == pytest.approx(22 + 4 / 7)
    assert "last value" not in caplog.text
    real(tmp_path, rule, monitoring=[mse.LengthSamples(bins=2.5)])
    assert "not those that the rule was tested on" in caplog.text


def with_samples(*tables):
    return replace(toy.DATA, samples=tables)


def on_tables(rule, *tables, om=None, **settings):
    study = toy.study(procedures={"rule": rule}, operating_models={"om": om or toy.Logistic()}, **settings)
    return mse.advise(study, "rule", with_samples(*tables), year=2011, last_advice=mse.Advice(1)).tac


def mean_length(seen):
    return mse.Advice(seen.mean_length(last=1)[:, 0])


def test_real_lengths_go_into_the_bins_of_1_cm_that_a_study_has_by_default(caplog):
    fine, coarse = (
        SampleTable("lengths", None, [2010], [[1, 1, 1, 1]], 20 + width * np.arange(4)) for width in (0.5, 5)
    )
    assert on_tables(mean_length, fine, monitoring=[mse.LengthSamples()]) == 20.5
    assert "tested on" not in caplog.text
    on_tables(mean_length, coarse, monitoring=[mse.LengthSamples()])
    assert "not those that the rule was tested on" in caplog.text


def test_a_mean_length_from_bins_is_said_to_fall_short_of_the_exact_one_that_was_simulated(caplog):
    lengths = SampleTable("lengths", None, [2010], [[1, 1]], [20, 25])
    on_tables(mean_length, lengths, SampleTable("mean_length", None, [2010], [25]), monitoring=[mse.MeanLength()])
    assert "lower edge" not in caplog.text
    on_tables(mean_length, lengths, monitoring=[mse.MeanLength()])
    assert "about 2.5 cm less" in caplog.text


@pytest.mark.parametrize(
    ("kind", "name", "read"),
    [
        ("ages", None, lambda seen: seen.catch_at_age()),
        ("survey", "spring", lambda seen: seen.survey("spring")),
        ("biology", "catch_weight", lambda seen: seen.biology("catch_weight")),
    ],
)
def test_a_table_in_another_unit_than_the_studys_own_is_warned_of(caplog, kind, name, read):
    own = SampleTable(kind, name, [2008, 2009], [[4, 2, 0], [3, np.nan, 1]], [1, 2, 3])

    class Sampled(toy.Logistic):
        stock = replace(toy.Logistic().stock, data=with_samples(own))

    for scale in (1.05, 1000):
        caplog.clear()
        table = SampleTable(kind, name, [2008, 2009, 2010], scale * np.vstack([own.values, [9, 9, 9]]), own.bins)
        on_tables(lambda seen: read(seen) and mse.Advice(1), table, om=Sampled())
        assert ("1,000 times" in caplog.text) if scale == 1000 else not caplog.text


def test_a_table_that_the_rule_does_not_read_is_not_opened(tmp_path):
    (tmp_path / "catch_at_age.csv").write_text("rubbish")
    assert real(tmp_path, lambda seen: mse.Advice(seen.discards(last=1)[:, 0])).tac == 6
    with pytest.raises(mse.InputError, match=r"catch_at_age\.csv"):
        real(tmp_path, lambda seen: seen.catch_at_age())
    with pytest.raises(mse.InputError, match="Add a table called survey_at_age"):
        real(tmp_path, lambda seen: seen.survey("spring"))


def test_under_a_tac_on_landings_the_rule_sees_real_landings_as_the_catch(tmp_path):
    class Landed(toy.Logistic):
        stock = replace(toy.Logistic().stock, discards=0.1 * toy.DATA.catch, tac_on="landings")

    def rule(seen):
        return mse.Advice(seen.catch(last=1)[:, 0])

    assert (real(tmp_path, rule).tac, real(tmp_path, rule, Landed()).tac) == (66, 60)


def test_an_unusable_measure_is_refused(tmp_path):
    with pytest.raises(mse.InputError, match="minimum_size=nan"):
        real(tmp_path, lambda seen: mse.Advice(5, minimum_size=seen.mean_length(last=1)[:, 0]))


def test_the_command_takes_several_files_and_prints_each_measure(tmp_path):
    real(tmp_path, lambda seen: mse.Advice(1))
    (tmp_path / "lengths.csv").write_text("year,length,n\n2020,200,1\n2020,600,1\n")
    (script := tmp_path / "study.py").write_text(
        "import mse\nfrom tests import toy\n"
        "def rule(seen):\n"
        "    size = seen.mean_length(last=1)[:, 0]\n"
        "    return mse.Advice(5, minimum_size=size, effort_cap={'north': 2}, selectivity=[0.5, 1], flexibility=0.1)\n"
        "def study():\n"
        "    return toy.study(procedures={'rule': rule}, monitoring=[mse.IndexSeries('survey', lag=0)])\n"
    )
    files = [word for path in tmp_path.glob("*.csv") for word in ("--data", str(path))]
    words = ["advise", str(script), "--procedure", "rule", "--year", "2021", "--last-tac", "4", *files]
    printed = CliRunner().invoke(app, [*words, "--length-unit", "mm"]).output
    for line in ("Minimum size (cm): 40", "Cap on effort of north: 2", "Selectivity by age: 0.5, 1", "borrowed: 0.1"):
        assert line in printed
    assert "IndexSeries('survey') to 2021" in " ".join(printed.split())
