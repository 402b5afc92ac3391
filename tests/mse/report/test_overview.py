"""The summary that `mse run` prints."""

import re
from dataclasses import replace

import numpy as np

import mse
from mse.cli.overview import print_overview
from tests.mse.analysis import known
from tests.mse.report import samples


def printed(study, folder, capsys):
    with mse.open_results(samples.run(study, folder)) as results:
        print_overview(results, folder)
        return capsys.readouterr().out, mse.summarise(results)


def test_a_peak_has_its_bias_and_interval_and_a_zero_its_bound(tmp_path, capsys):
    chosen = [mse.statistics.risk(0.01), mse.statistics.highest_yearly_risk(0.2, name="peak")]
    objectives = [mse.Objective("peak", at_most=0.04), mse.Objective("peak", at_most=0.5)]
    design = known.study(known.Shocked(level=(known.level(0.04),)), chosen, (0, 0.3), years=30, objectives=objectives)
    text, table = printed(design, tmp_path, capsys)
    row = table.query("statistic == 'peak'").iloc[0]
    assert f"{row['mean']:.4f} ± {row.mean_error:.4f} ({row.mean_lower:.3g} to {row.mean_upper:.3g})" in text
    assert "peak: As the highest of several estimates it is biased high" in text and "may be up to 0.0046" in text
    assert re.findall(r"(?:met by|95% interval): (.*)", text) == ["no procedure", "0", "0"]


def test_many_rules_get_one_table_and_a_crash_a_plain_sentence(tmp_path, capsys):
    def chained(seen):
        try:
            return {}["key"]
        except KeyError as error:
            raise ValueError("no luck\nat all") from error

    crowd = samples.crowd()
    text, _ = printed(replace(crowd, procedures={**crowd.procedures, "broken": chained}), tmp_path, capsys)
    assert text.count("c57") == 1 and "tables of the other OMs are left out" in text
    assert "WARNING: Rule 'broken' raised an error in OM 'fast', advising on 2011: ValueError: no luck." in text
    assert re.search(r"broken +procedure_raised +30 +10\b", text)


def test_each_table_holds_the_oms_of_its_title(tmp_path, capsys):
    models = {name: known.Shocked(sd=0, level=(np.log(left),)) for name, left in {"a": 0.2, "r": 0.9, "b": 0.6}.items()}
    design = known.study(models, [mse.statistics.final("depletion")], robustness=["r"], weights={"a": 3, "b": 1})
    text, _ = printed(design, tmp_path, capsys)
    assert re.findall(r"\n(.+)\nprocedure.*\n.*\n0 +(\S+)", text) == [
        ("Weighted over the reference set (a, b)", "0.3"),
        ("OM a", "0.2"),
        ("OM b", "0.6"),
        ("Robustness OM r", "0.9"),
    ]
