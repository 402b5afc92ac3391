import math

import numpy as np
import pytest

from mse.fitting.state_space.likelihood import Likelihood
from mse.fitting.state_space.states import first_guess
from mse.fitting.state_space.uncertainty import StateCovariance
from mse.support.compiled import kernel
from mse.support.lanes import WIDTH, load, log, store
from tests.state_space import laplace, with_every_option


@pytest.mark.parametrize(
    ("f_correlation", "plus_group", "kinds"), [(0, False, ["logSdLogN"]), (1, True, ["itrans_rho"]), (2, True, None)]
)
def test_value_gradient_and_covariance_match_dense_numpy_with_every_option(f_correlation, plus_group, kinds):
    data, configuration = with_every_option(5, f_correlation, plus_group)
    likelihood, random = Likelihood(data, configuration), np.random.default_rng(1)
    p, (x, states) = likelihood.parameters, first_guess(data, likelihood.equations)
    x[p.sds] -= 1
    x += random.uniform(-0.3, 0.3, p.count)
    (nll,), (gradient,), (states,) = likelihood(likelihood.batch(data), np.array([0]), x[None], states[None], 1e-14)

    def plain(working, nearby=None):
        named = dict(zip(p.names, p.as_in_sam(working)[0], strict=True))
        return laplace(data, configuration, named, states, nearby)

    expected, mode, hessian = plain(x)
    assert nll == pytest.approx(expected, abs=1e-6)
    assert states == pytest.approx(mode, abs=1e-8)
    covariance = StateCovariance.after(likelihood, np.zeros((*states.shape, 1)), np.zeros((1, 1)))
    assert covariance.joint(5) == pytest.approx(np.linalg.inv(hessian), abs=1e-6)
    for parameters in map(p.of.get, kinds or p.of):
        step = np.zeros(p.count)
        step[parameters] = 1e-4 * random.uniform(0.3, 1, p.count)[parameters]
        difference = (plain(x + step, hessian)[0] - plain(x - step, hessian)[0]) / 2
        assert abs(difference) > 1e-6 and gradient @ step == pytest.approx(difference, abs=2e-9)


def test_slopes_on_sams_scale_match_differences():
    p = Likelihood(*with_every_option(6)).parameters
    x = p.working(p.filled(-2.0, 0.03, 0.9))
    differences = (p.as_in_sam(x + 1e-6)[0] - p.as_in_sam(x - 1e-6)[0]) / 2e-6
    assert p.as_in_sam(x)[1] == pytest.approx(differences, rel=1e-6)


@kernel
def _logs(values):
    for row in range(len(values)):
        store(log(load(values, row)), values, row)


def test_the_log_in_lanes_matches_numpy():
    random = np.random.default_rng(1)
    values = np.exp(random.uniform(-1, 1, (300, WIDTH)) * np.repeat([1e-6, 1, 690], 100)[:, None])
    values[0, :4] = 1, math.sqrt(2), math.nan, math.inf
    expected = np.where(np.isinf(values), np.nan, np.log(values))
    _logs(values)
    np.testing.assert_allclose(values, expected, rtol=1e-15)
