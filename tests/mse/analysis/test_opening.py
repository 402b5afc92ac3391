"""The opening sentences, against figures that are known or worked out here."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mse
from mse.analysis.aims import aims
from mse.analysis.first_advice import advice_by_rule
from mse.analysis.opening import opening
from mse.analysis.verdicts import Means, verdicts
from mse.statistics import final, highest_yearly_risk, mean_catch, pooled_aav, risk
from procedures import ConstantCatch, ConstantEffort, IndexHarvestRate, IndexTarget, NoFishing
from tests import toy, toy_structured
from tests.mse.analysis import known

SAFE = mse.Objective("final_depletion", at_least=0.5)


def broken(seen):
    raise ValueError("no luck")


def run(study, **options):
    try:
        return mse.run(study, jobs=1, **options)
    except mse.ProcedureError as error:
        return error.results


def said(results):
    topics = {}
    for topic, text in opening(results):
        topics[topic] = f"{topics.get(topic, '')} {text}".strip()
    return topics


def exact(efforts, models=None, **settings):
    """Depletion is exp(-effort), and the catch effort x depletion."""
    chosen = [mean_catch(), final("depletion")]
    return said(run(known.study(models or known.Shocked(sd=0), chosen, efforts, replicates=3, noise=False, **settings)))


def test_status_is_the_range_over_the_reference_set_with_any_proxy_named():
    def model(depletion, proxy=""):
        class At(toy.Logistic):
            stock = replace(toy.Logistic().stock, biomass=np.full(10, 1000 * depletion), past={}, proxy=proxy)

        return At()

    models = {"a": model(0.3, "SPR 40%"), "b": model(0.498), "r": model(0.05)}
    text = said(run(toy.study(operating_models=models, robustness=["r"], statistics=[risk(400, "biomass")])))
    assert text["Stock status"].startswith(
        "In 2010, the last year of data, the 2 reference operating models put biomass at 300 to 500 t, which is 30% to "
        "50% of its unfished level and 0.60 to 0.996 times B_MSY or its proxy"
    )
    assert text["Stock status"].endswith("on both sides of the study's limit of 400 t. The proxy for MSY is SPR 40%.")


def test_the_verdict_and_the_trade_off_among_the_rules_that_pass():
    text = exact((0, 0.2, 0.6, 1), objectives=[SAFE])
    assert text["Verdict"] == '3 of the 4 rules meet the objective: "0", "0.2" and "0.6". "1" misses it.'
    assert text["Trade-off"] == (
        f'Of the rules that meet the objective, "0.6" has the highest average catch, {0.6 * np.exp(-0.6):.3f} t. "0.2" '
        f"gives {0.2 * np.exp(-0.2):.3f} t, but does better on final stock size: 82% against 55% of unfished."
    )
    assert "one operating model" in text["What it hangs on"]


def test_where_no_rule_passes_the_nearest_is_not_rounded_onto_the_limit():
    assert exact((0.6935, 1), objectives=[SAFE])["Verdict"] == (
        'No rule meets the objective. None comes nearer than "0.6935", at 49.98% of unfished.'
    )
    both = exact((0.2, 1), objectives=[SAFE, mse.Objective("mean_catch", at_least=0.3)])
    assert both["Verdict"] == "No rule meets both objectives. Objective (1) is met by 1 rule and (2) is met by 1 rule."


def test_with_no_objectives_it_says_what_separates_the_rules():
    text = exact(np.arange(1, 201) / 200)
    assert "Verdict" not in text and "no rule is named the best" in text["Objectives"]
    assert "from 0.00498 to 0.368 t; and in final stock size, from 37% to 99.5% of unfished" in text["Trade-off"]
    assert 'from an effort of 0.005 under "0.005" to an effort of 1 under "1"' in text["First advice"]
    assert len(" ".join(text.values())) < 1200


def test_rules_that_tie_are_not_told_apart():
    twins = {"a": IndexHarvestRate("survey", 100), "b": IndexHarvestRate("cpue", 50)}
    assert said(run(toy.study(procedures=twins)))["Trade-off"].startswith("The rules show no difference")
    three = said(run(toy.study(procedures=twins | {"c": ConstantCatch(10)})))
    assert re.search('"[ab]" has the highest average catch, .* not clearly ahead of "[ab]"', three["Trade-off"])


def test_a_limit_inside_the_interval_is_too_close_to_call():
    goal = [mse.Objective("risk_0.2", at_most=0.1)]
    results = run(known.study(known.Shocked(level=(known.level(0.1),)), [risk(0.2)], (0, 0.5), objectives=goal))
    assert said(results)["Verdict"].startswith('No rule clearly meets the objective. It is too close to call for "0":')
    met = bool(results.performance.sel(procedure="0").mean() <= 0.1)
    assert verdicts(Means(results.sel(procedure=["0", "0.5"])), aims(results)[0]) == [(met, True), (False, False)]


def test_a_robustness_test_that_overturns_a_verdict_is_named():
    models = {"base": known.Shocked(sd=0), "poor": known.Shocked(sd=0, level=(-0.4,))}
    text = exact((0.1, 0.5), models, robustness=["poor"], objectives=[SAFE])
    assert text["Verdict"] == "Every rule meets the objective."
    assert text["What it hangs on"].endswith('"0.5" meets the objective in "base", but misses it in "poor".')


def test_first_advice_follows_the_agreed_tacs_and_says_where_it_varies():
    rules = {"fixed": ConstantCatch(70), "index": IndexTarget("survey", 0.5), "days": ConstantEffort(0.5)}
    rules |= {"nan": lambda seen: mse.Advice(tac=np.nan), "broken": broken}
    design = toy.study(
        procedures=rules, agreed_tacs={2011: 60, 2012: 65}, replicates=400, weights={"fast": 1, "slow": 0}
    )
    results = run(replace(design, objectives=[SAFE]))
    text, advised = said(results), results.advice.sel(om="fast", procedure="index", year=2013)
    assert text["First advice"].startswith(
        'The first advice, for 2013, is 70 t under "fixed"; {:.1f} t ({:.1f} to {:.1f}) under "index"; an effort of '
        '0.5 under "days"; and 65 t under "nan". The TAC agreed for 2012 is 65 t.'.format(
            *np.quantile(advised, [0.5, 0.05, 0.95])
        )
    )
    assert '"nan" could give no advice' in text["First advice"]
    assert 'no result by which to judge "broken"' in text["Verdict"] and '"broken" stopped' in text["What it hangs on"]
    assert "kept only statistics" in said(run(design, trajectories=False))["First advice"]


def test_each_stock_and_quota_has_its_sentence():
    results = run(toy_structured.study(procedures={"set": ConstantCatch({"East": 500, "West": 40})}, replicates=1))
    text = said(results)
    assert "stock large at 6,000 t" in text["Stock status"] and "stock small at 600 t" in text["Stock status"]
    assert advice_by_rule(results) == {"set": "500 t for East and 40 t for West"}
    assert "Trade-off" not in text and "With one replicate" in text["What it hangs on"]


def test_an_untrusted_fit_is_named():
    class Failed(toy.Logistic):
        stock = replace(toy.Logistic().stock, fit=mse.Fit(diagnostics={"converged": "no"}, warnings=("No.",)))

    text = said(run(toy.study(operating_models={"good": toy.Logistic(), "bad": Failed()})))
    assert 'The fit of operating model "bad" did not converge' in text["What it hangs on"]


def test_the_release_did_not_say_which_efforts_it_had_added_up():
    rules = {"one": ConstantEffort(1), "each": ConstantEffort({"north": 1, "south": 0.5})}
    results = run(toy.study(procedures=rules, replicates=2))
    assert advice_by_rule(results) == {"one": "an effort of 1", "each": "efforts that add up to 1.5"}
    assert "or a sum of the fleets' efforts, of 1.5" in advice_by_rule(results.drop_vars("advice_unit"))["each"]


def test_the_releases_results_open_in_full():
    with mse.open_results(Path(__file__).parents[2] / "fixtures" / "results_format_1.nc") as results:
        text = said(results)
        assert opening(results, mse.summarise(results)) == opening(results)
    assert len(text) == 6 and 'for 2011, is 70 t under "constant"' in text["First advice"]


@pytest.mark.parametrize("seed", range(12))
def test_any_study_and_any_selection_has_sentences_that_agree_with_its_summary(seed):
    random = np.random.default_rng(seed)

    def some(choices, least=1):
        return [
            choices[i] for i in sorted(random.choice(len(choices), random.integers(least, len(choices) + 1), False))
        ]

    structured = seed % 3 == 0
    rules = {"low": ConstantCatch(40), "high": ConstantCatch(900), "days": ConstantEffort(1), "none": NoFishing()}
    own = mse.Statistic("own", lambda run: run.biomass[:, 0] * np.nan, "Nothing.", "higher")
    chosen = some([mean_catch(), pooled_aav(), final("depletion"), risk(0.4), highest_yearly_risk(0.5), own])
    design = (toy_structured if structured else toy).study(
        procedures=dict(some([*rules.items(), ("broken", broken)])),
        statistics=chosen,
        objectives=[mse.Objective(each.name, at_most=0.5, om=[None, "slow"][seed % 2]) for each in some(chosen, 0)],
        robustness=some(["slow"], 0),
        replicates=int(random.choice([1, 2, 30])),
        noise=bool(seed % 5),
    )
    whole = run(design, trajectories=bool(seed % 4))
    for results in (whole, whole.sel(om=["fast"], procedure=some(list(design.procedures)))):
        sentences, table = opening(results), mse.summarise(results)
        assert sentences == opening(results, table)
        assert all(
            text.endswith(".") and not re.search(r"\bnan\b|n/a|None\b(?! comes)|  ", text) for _, text in sentences
        )
        if top := re.search(
            r'(?:^|\. )"(\w+)" has the highest average catch, (\S+) t', said(results).get("Trade-off", "")
        ):
            catches = table.query("om == 'weighted' and statistic == 'mean_catch'").set_index("procedure")["mean"]
            assert top[1] == catches.idxmax() and float(top[2].replace(",", "")) == pytest.approx(catches.max(), 0.05)
