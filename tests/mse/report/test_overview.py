"""The summary that `mse run` prints."""

import re
from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.analysis.remarks import remarks
from mse.cli.overview import print_overview
from procedures import ConstantCatch, ConstantEffort
from tests import toy, toy_structured
from tests.mse.analysis import known
from tests.mse.report import samples


def printed(study, folder, capsys):
    with mse.open_results(samples.run(study, folder)) as results:
        print_overview(results, folder)
        return capsys.readouterr().out, mse.summarise(results)


def test_a_peak_has_its_bias_and_interval_and_a_zero_is_not_certain(tmp_path, capsys):
    chosen = [mse.statistics.risk(0.01), mse.statistics.highest_yearly_risk(0.2, name="peak")]
    objectives = [mse.Objective("peak", at_most=0.04), mse.Objective("peak", at_most=0.5)]
    design = known.study(known.Shocked(level=(known.level(0.04),)), chosen, (0, 0.3), years=30, objectives=objectives)
    text, table = printed(design, tmp_path, capsys)
    row = table.query("statistic == 'peak'").iloc[0]
    assert re.search(rf"\n0 +<0.1% +{row['mean']:.1%}\n", text) and "risk is biased high" in text
    widest = table.query("statistic == 'peak'").eval("mean - mean_lower").max()
    assert widest <= float(re.search(r"± at most +0.4[67]% +(\S+)%", text)[1]) / 100 < 1.1 * widest
    assert re.search(r"\n0 +missed, too close to call +met\n0.3 +missed +missed\n", text)


def test_many_rules_get_one_table_and_a_crash_a_plain_sentence(tmp_path, capsys):
    def chained(seen):
        try:
            return {}["key"]
        except KeyError as error:
            raise ValueError("no luck\nat all") from error

    crowd = samples.crowd()
    text, _ = printed(replace(crowd, procedures={**crowd.procedures, "broken": chained}), tmp_path, capsys)
    assert text.count("\nc57 ") == 1 and max(map(len, text.splitlines())) <= 100
    assert "WARNING: Rule 'broken' raised an error in OM 'fast', advising on 2011: ValueError: no luck." in text
    assert re.search(r"broken +procedure_raised +30 +10\b", text)


def test_each_table_holds_the_oms_of_its_title(tmp_path, capsys):
    models = {name: known.Shocked(sd=0, level=(np.log(left),)) for name, left in {"a": 0.2, "r": 0.9, "b": 0.6}.items()}
    design = known.study(models, [mse.statistics.final("depletion")], robustness=["r"], weights={"a": 3, "b": 1})
    text, _ = printed(design, tmp_path, capsys)
    assert re.findall(r"\n(.+)\nrule.*\n.*\n0 +(\S+)", text) == [
        ("Weighted over the reference set (a and b)", "30%"),
        ("Robustness OM r", "90%"),
    ]


def test_stocks_and_quotas_have_rows_and_a_total_hides_nothing(tmp_path, capsys):
    western = ConstantCatch({"trawl": 75.0, "seine": 25.0, "line": 300.0, "net": 100.0})
    design = toy_structured.study(
        procedures={"gentle": ConstantEffort(0.5), "western": western},
        statistics=[mse.statistics.mean_catch(), mse.statistics.final("depletion")],
        objectives=[mse.Objective("final_depletion_total", at_least=0.3)],
    )
    text, _ = printed(design, tmp_path, capsys)
    assert re.search(r"\nrule +stock +Final stock size \(% of unfished\)\n", text)
    assert re.search(r"\nwestern +East +100\n", text)
    hidden = 'Under "western", all stocks together meet the objective, but stock small does not.'
    assert hidden in " ".join(text.split())


@pytest.mark.parametrize("count", [3, 4])
def test_a_wall_of_notes_is_folded_but_no_warning_or_caveat(count, tmp_path, capsys):
    notes = [*(f"Read file {i}." for i in range(count)), "So MSY, B_MSY and F_MSY are those of that cap."]

    class Noted(toy.Logistic):
        stock = replace(toy.Logistic().stock, fit=mse.Fit(notes=tuple(notes), warnings=("Beware.",)))

    text, _ = printed(toy.study(operating_models={"om": Noted()}, notes=["Mine."], replicates=3), tmp_path, capsys)
    assert all(each in text for each in ("Note: Mine.", "WARNING: Beware.", "those of that cap"))
    assert ("Read file 0." in text, "4 more notes" in text) == (count == 3, count == 4)
    with mse.open_results(tmp_path) as results:
        assert remarks(results) == (["Beware."], ["Mine.", notes[-1]], notes[:-1])
