from functools import partial

import numpy as np
import pytest
from scipy import stats

from mse import Estimated, InverseGamma, LogNormal, Normal
from mse.analysis.sampling import batches, standard_error
from mse.fitting import sampler
from mse.fitting.cache import cached
from mse.fitting.importance import Weighted
from mse.fitting.solve import solve
from mse.fitting.target import Target, jnp
from mse.vocabulary.block import draw_position

SAMPLE = np.exp(np.random.default_rng(0).normal(1, 0.5, 25))


def fit(model, parameters, uncertainty="none", draws=4000, **more):
    return solve(
        Target(model, parameters),
        watched=list(parameters),
        kept=(),
        uncertainty=uncertainty,
        draws=draws,
        jitter=0,
        seed=1,
        **more,
    )


def lognormal(values):
    return {"objective": 0.5 * (((np.log(SAMPLE) - jnp.log(values["x"])) / 0.5) ** 2).sum()}


def test_mode_interval_and_draws_of_a_known_likelihood():
    parameters, centre = {"x": Estimated(1.0, 0.01, 1000, log=True)}, np.exp(np.log(SAMPLE).mean())
    assert fit(lognormal, parameters).band("x")[1:] == pytest.approx(centre * np.exp([-0.196, 0.196]), rel=1e-4)
    solution = fit(lognormal, parameters, "hessian")
    assert solution.mode["x"] == pytest.approx(centre)
    assert np.log(solution.draws["x"]).std() == pytest.approx(0.1, rel=0.05)
    assert not solution.warnings


def test_hessian_draws_of_a_skewed_posterior_are_corrected_and_give_the_intervals():
    def gamma(values):
        return {"objective": values["x"] - 2 * jnp.log(values["x"])}

    solution = fit(gamma, {"x": Estimated(1.0, 0, 100)}, "hessian")
    assert "importance weights" in solution.method
    assert stats.kstest(solution.draws["x"], stats.gamma(3).cdf).statistic < 0.025
    assert solution.intervals["x"] == pytest.approx(stats.gamma(3).ppf([0.025, 0.975]), rel=0.08)
    assert np.mean(solution.draws["x"] < solution.intervals["x"][0]) == pytest.approx(0.025, abs=0.001)


def test_draws_that_cannot_give_the_catches_have_no_weight():
    def cut(values):
        return {"objective": values["x"] ** 2 / 2, "shortfall": jnp.maximum(values["x"] - 1, 0)}

    drawn = fit(cut, {"x": Estimated(0.1)}, "hessian").draws["x"]
    assert stats.kstest(drawn, stats.truncnorm(-np.inf, 1).cdf).statistic < 0.025


def ridge(width, values):
    """x is standard normal, and y is normal about its square."""
    return {"objective": (values["x"] ** 2 + ((values["y"] - values["x"] ** 2) / width) ** 2).sum() / 2}


def test_the_proposal_follows_a_thin_curved_ridge_to_its_ends():
    solution = fit(partial(ridge, 0.1), {"x": Estimated(0.1), "y": Estimated(0.1)}, "hessian")
    assert "importance weights" in solution.method
    assert stats.kstest(solution.draws["x"], stats.norm.cdf).statistic < 0.03
    assert solution.intervals["x"] == pytest.approx([-1.96, 1.96], abs=0.12)


def test_many_curved_ridges_go_to_nuts_or_else_name_the_setting():
    model, parameters = partial(ridge, 0.5), {"x": Estimated(np.full(7, 0.1)), "y": Estimated(np.full(7, 0.1))}
    solution = fit(model, parameters, "hessian", draws=1000)
    assert solution.count == 1000
    assert "by NUTS" in solution.notes[0]
    assert solution.diagnostics["on a bound"] == "none"
    assert stats.kstest(solution.draws["x"][:, 0], stats.norm.cdf).statistic < 0.07
    assert 'uncertainty="posterior"' in fit(model, parameters, "hessian", 40, fall_back_on_nuts=False).warnings[0]


@pytest.mark.parametrize("k", [0.2, 0.9])
def test_pareto_k_is_the_tail_of_the_weights_and_decides_their_use(k):
    weights = 100 + stats.genpareto(k).ppf((np.arange(20_000) + 0.5) / 20_000)
    weighted = Weighted(np.zeros((20_000, 1)), weights / weights.sum())
    assert weighted.effective > 2000
    assert (weighted.pareto_k, weighted.reliable) == (pytest.approx(k, abs=0.03), k < 0.7)


def test_copies_of_a_proposal_do_not_shrink_monte_carlo_errors():
    random = np.random.default_rng(0)
    means, errors = [], []
    for _ in range(200):
        weights = random.exponential(size=400)
        drawn = Weighted(random.normal(size=(400, 1)), weights / weights.sum()).resample(4000, random)[:, 0]
        values = drawn[(draw_position(np.arange(4000)) * 4000).astype(int)]
        means.append(values.mean())
        errors.append(standard_error(values, batches(4000, [4000])))
    assert np.mean(errors) == pytest.approx(np.std(means), rel=0.15)


@pytest.mark.parametrize("scale", [1.0, 1e-4, 1e-6])
def test_the_hessian_finds_a_step_for_the_scale_on_which_curvature_changes(scale):
    def steep(values):
        x, y = values["x"]
        return {"objective": jnp.cosh((x + 0.3 * y) / scale) + (y / scale) ** 2 / 1e4}

    expected = np.array([[1, 0.3], [0.3, 0.09 + 2e-4]]) / scale**2
    hessian = Target(steep, {"x": Estimated(np.zeros(2))}).hessian(np.zeros(2))
    assert np.linalg.eigvalsh(hessian) == pytest.approx(np.linalg.eigvalsh(expected), rel=2e-3)


def test_nuts_draws_follow_each_kind_of_prior():
    known = {
        "flat": (Estimated(3.0, 2, 6), stats.uniform(2, 4)),
        "log_flat": (Estimated(3.0, 1, 100, log=True), stats.loguniform(1, 100)),
        "normal": (Estimated(9.0, prior=Normal(10, 1)), stats.norm(10, 1)),
        "lognormal": (Estimated(1.0, 1e-3, 1e3, log=True, prior=LogNormal(2, 0.5)), stats.lognorm(0.5, scale=2)),
        "sd": (Estimated(0.1, 1e-3, 10, log=True, prior=InverseGamma(4, 0.01)), stats.invgamma(4, scale=0.01)),
    }
    solution = fit(lambda values: {"objective": 0.0}, {name: each[0] for name, each in known.items()}, "posterior")
    assert not solution.warnings
    for name, (_, distribution) in known.items():
        assert stats.kstest(solution.draws[name] ** (2 if name == "sd" else 1), distribution.cdf).statistic < 0.04, name


def test_diagnostics_see_chains_that_disagree_or_crawl():
    chains = np.random.default_rng(0).normal(size=(4, 4000))
    assert sampler.judge(chains[..., None], {}, 0)[1] == ()
    for faulty, divergent in ((chains + np.eye(4, 1), 0), (chains * (1 + 2 * np.eye(4, 1)), 0), (chains, 500)):
        assert "DID NOT CONVERGE" in sampler.judge(faulty[..., None], {}, divergent)[1][0]
    for t in range(1, 4000):
        chains[:, t] += 0.8 * chains[:, t - 1]
    assert sampler.bulk_ess(chains) == pytest.approx(16_000 * 0.2 / 1.8, rel=0.15)


@pytest.mark.parametrize(
    ("model", "start", "message"),
    [
        (lognormal, Estimated(1.0, 0.1, 2), "x is on a bound"),
        (lambda values: {"objective": 0 * values["x"]}, Estimated(1.0, 0, 2), "do not determine x"),
        (lambda values: {"objective": -((values["x"] - 1) ** 2)}, Estimated(1.0, 0, 2), "DID NOT CONVERGE"),
        (
            lambda values: {"objective": jnp.abs(values["x"] - np.pi) + 0.5 * values["x"]},
            Estimated(1.0),
            "DID NOT CONVERGE",
        ),
    ],
)
def test_a_doubtful_fit_carries_a_warning(model, start, message):
    assert message in " ".join(fit(model, {"x": start}).warnings)


def test_a_search_does_not_rest_on_a_bound_that_it_should_leave():
    assert fit(lognormal, {"x": Estimated(100 - 1e-9, 0, 100)}).mode["x"] == pytest.approx(
        np.exp(np.log(SAMPLE).mean()), rel=1e-5
    )


def test_cache_refits_only_for_new_inputs_or_a_damaged_file(tmp_path, monkeypatch):
    monkeypatch.setenv("MSE_CACHE", str(tmp_path))
    counter = iter(range(10))

    def get(inputs):
        return cached(lambda: next(counter), inputs=inputs, code=(), title="a count")

    assert [get(np.ones(2)), get(np.ones(2)), get(np.ones(3))] == [0, 0, 1]
    for path in tmp_path.rglob("*.pickle"):
        path.write_bytes(b"half a fi")
    assert get(np.ones(2)) == 2
