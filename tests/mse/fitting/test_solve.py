import numpy as np
import pytest
from scipy import stats

from mse import Estimated, InverseGamma, LogNormal, Normal
from mse.fitting import sampler
from mse.fitting.cache import cached
from mse.fitting.solve import solve
from mse.fitting.target import Target, jnp

SAMPLE = np.exp(np.random.default_rng(0).normal(1, 0.5, 25))


def fit(model, parameters, uncertainty="none", draws=4000):
    return solve(
        Target(model, parameters),
        watched=list(parameters),
        kept=(),
        uncertainty=uncertainty,
        draws=draws,
        jitter=0,
        seed=1,
    )


def lognormal(values):
    return {"objective": 0.5 * (((np.log(SAMPLE) - jnp.log(values["x"])) / 0.5) ** 2).sum()}


def test_mode_interval_and_draws_of_a_known_likelihood():
    solution = fit(lognormal, {"x": Estimated(1.0, 0.01, 1000, log=True)}, "hessian")
    centre = np.exp(np.log(SAMPLE).mean())
    assert solution.band("x")[1:] == pytest.approx(centre * np.exp([-0.196, 0.196]), rel=1e-4)
    assert solution.mode["x"] == pytest.approx(centre)
    assert np.log(solution.draws["x"]).std() == pytest.approx(0.1, rel=0.05)
    assert not solution.warnings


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
