"""The marginal negative log-likelihood and its gradient in the working parameters, for a batch of replicates.

Sums go through sparse matrices of ones, which add in a fixed order, so no replicate depends on the others.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mse.fitting.state_space.configuration import Configuration
from mse.fitting.state_space.data import Data
from mse.fitting.state_space.equations import Equations, neighbours
from mse.fitting.state_space.laplace import approximate
from mse.fitting.state_space.layout import lay_out, working_space
from mse.support.arrays import Array, Integers, row_sum


class Batch(NamedTuple):
    """Data as the kernel takes them."""

    inputs: Array  # (replicate, year x input)
    counts: Array  # (residual and then link, replicate) the years in which each is present
    constant: Array  # (replicate,)


class Evaluation(NamedTuple):
    """By replicate. `nll` is NaN where the states have no mode that could be found."""

    nll: Array
    gradient: Array
    states: Array  # (replicate, year, state)


def _adder(groups: Sequence[int] | Integers, count: int) -> csr_array:
    """The matrix that sums rows into their groups."""
    return csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))), shape=(count, len(groups)))


def _joined(columns: Sequence[np.ndarray], replicates: int) -> Array:
    """Arrays (..., year, column) side by side, in C's order."""
    shapes = [(replicates, *each.shape[-2:]) for each in columns]
    joined = np.empty((*shapes[0][:2], sum(shape[2] for shape in shapes)))
    return np.concatenate(list(map(np.broadcast_to, columns, shapes)), axis=-1, out=joined)


class Likelihood:
    """A term's coefficient is a sum of pieces, each a shape over the sds of its two residuals.

    The shape is 1 for a residual with itself. A link adds one for its members with themselves and one for their
    pairs, which together make the inverse of the correlation matrix.
    """

    def __init__(self, data: Data, configuration: Configuration) -> None:
        self.equations = e = Equations(data, configuration)
        self.parameters, links = e.parameters, len(e.links)
        pieces = [(i, i, -1) for i in range(len(e.residuals))]
        pieces += [(i, j, k) for k, link in enumerate(e.links) for i, j in product(link.residuals, repeat=2)]
        # Links of observations come and go with the gaps, so only the pieces of the process can be merged.
        keys = [(i, j, k if i < e.observations else -1) for i, j, k in pieces]
        terms = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self._observed_terms = [key for key in terms if key[0] < e.observations]
        self._process = e.ages + e.observations + len(self._observed_terms)  # the input that multiplies its terms
        places = {key: e.ages + e.observations + number for number, key in enumerate(self._observed_terms)}
        self.layout = lay_out(e, [(*key[:2], places.get(key, self._process)) for key in terms], self._process + 1)
        self._inputs = self._process + 1 + e.ages * any(fleet.kind == "ssb" for fleet in data.fleets)
        self.work = working_space(self.layout, self._inputs, self.parameters.count)

        self._sd = np.array([each.sd for each in e.residuals])
        self._sds = self._sd[np.array(pieces)[:, :2].T]
        self._term = np.array([terms[key] for key in keys])
        self._shape = np.array([0 if k < 0 else 1 + k + links * (i != j) for i, j, k in pieces])
        self._others = np.array([len(link.residuals) - 1.0 for link in e.links])[:, None]
        self._chains = np.full((max((len(link.chain) for link in e.links), default=1), links), self.parameters.count)
        for k, link in enumerate(e.links):
            self._chains[: len(link.chain), k] = link.chain
        self._to_terms, self._to_shapes = _adder(self._term, len(terms)), _adder(self._shape, 1 + 2 * links)
        groups = np.concatenate([self._sd, *self._sds, *self._chains])
        self._to_parameters = _adder(groups, self.parameters.count + 1)
        self._signs = np.append(np.ones(self.parameters.count), 0.0)[:, None]  # of the offsets
        self._signs[self.parameters.sds.start : -1] = 0
        self._signs[self.parameters.of["logScale"]] = -1

    def batch(self, data: Data) -> Batch:
        """For the data that this was built for, or some of their replicates."""
        e, replicates = self.equations, data.replicates or 1
        values = self._by_observation([fleet.values for fleet in data.fleets], replicates)
        observed = values > 0
        weights: np.ndarray = observed
        constant = np.zeros(replicates)
        if any(fleet.weights is not None for fleet in data.fleets):
            given = [np.ones_like(each.values) if each.weights is None else each.weights for each in data.fleets]
            weights = np.nan_to_num(self._by_observation(given, replicates), nan=1.0) * observed
            constant -= np.log(np.where(observed, weights, 1.0)).reshape(replicates, -1).sum(axis=1) / 2
        counts = np.full((len(e.residuals) + len(e.links), replicates), e.years - 1.0)
        counts[: e.observations] = np.einsum("ryi->ir", observed, dtype=np.int32)
        constant += (counts[: len(e.residuals)].sum(axis=0) - e.years * e.states) * math.log(2 * math.pi) / 2
        columns = [data.natural_mortality, np.log(np.where(observed, values, 1.0)), weights]
        for i, j, k in self._observed_terms[e.observations :]:
            low, high = e.links[k].residuals
            linked = neighbours(observed[..., low : high + 1])
            columns.append(np.sqrt(1.0 * linked * weights[..., i] * weights[..., j])[..., None])
            counts[len(e.residuals) + k] = linked.sum(axis=1)
        columns.append(np.arange(e.years)[:, None] < e.years - 1)
        if self._inputs > self._process + 1:
            columns.append(np.log(np.maximum(data.fecundity, 1e-30)))
        return Batch(_joined(columns, replicates).reshape(replicates, -1), counts, constant)

    def _by_observation(self, by_fleet: list[Array], replicates: int) -> Array:
        """(replicate, year, observation), without the ages that the configuration leaves out."""
        e, joined = self.equations, _joined(by_fleet, replicates)
        starts = np.cumsum([0] + [each.shape[-1] for each in by_fleet])
        kept = [starts[each.fleet] + each.column for each in e.residuals[: e.observations]]
        return joined if len(kept) == starts[-1] else joined.take(kept, axis=-1)

    def __call__(
        self,
        batch: Batch,
        which: Integers,
        working: Array,
        states: Array,
        tolerance: float | Array,
        passes: int = 150,
        slopes: bool = True,
    ) -> Evaluation:
        """At (i, parameter) values for the replicates `which[i]`, with Newton's method started from `states`.

        It stops when g' H^-1 g is under `tolerance`, or less where small variances make the result more sensitive.
        It fails after so many `passes`. Without `slopes` there is no gradient, and `nll` is less exact.
        """
        p, count, terms = self.parameters, len(which), len(self.layout.terms)
        natural = np.vstack([p.natural(np.ascontiguousarray(working.T)), np.ones(count)])
        factors, others = natural[self._chains], self._others
        rho = factors.prod(axis=0)
        inverse = 1 / ((1 - rho) * (1 + others * rho))
        shapes = np.vstack([np.ones(count), others * rho * rho * inverse, -rho * inverse])
        scales = 1 / (natural[self._sds[0]] * natural[self._sds[1]])
        least = natural[p.sds].min(axis=0) ** 2 * (1 - natural[p.correlations] ** 2).min(axis=0, initial=1)

        exchange = np.empty((count, 1 + terms + p.count + 1 + states[0].size))
        offsets = slice(1 + terms, 1 + terms + p.count + 1)
        exchange[:, 0] = np.maximum(tolerance * np.minimum(400 * least, 1), 1e-14)
        exchange[:, 1 : 1 + terms] = (self._to_terms @ (shapes[self._shape] * scales)).T
        exchange[:, offsets] = (self._signs * natural).T
        exchange[:, offsets.stop :] = states.reshape(count, -1)
        approximate(self.layout, self.work, batch.inputs, which, exchange, passes, slopes)

        present, linked = np.split(batch.counts.take(which, axis=1), [len(self._sd)])
        log_dets = others * np.log(1 - rho) + np.log(1 + others * rho)
        logs = np.vstack([present * np.log(natural[self._sd]), linked * log_dets / 2])
        nll = exchange[:, 0] + row_sum(logs) + batch.constant[which]
        states = exchange[:, offsets.stop :].reshape(states.shape)
        if not slopes:
            return Evaluation(nll, np.empty((count, 0)), states)
        with np.errstate(invalid="ignore", over="ignore"):  # in replicates that failed
            by_piece = exchange[:, 1 : 1 + terms].T[self._term] * scales
            own, pairs = np.split((self._to_shapes @ by_piece)[1:], 2)
            bend = (2 * others * rho + 1 - others) * inverse  # the slope of ln(inverse)
            by_rho = inverse * (own * others * rho * (2 + rho * bend) - pairs * (1 + rho * bend))
            by_rho -= linked * others * (1 + others) * rho * inverse / 2
            by_log_sd = -by_piece * shapes[self._shape]
            rows = [present / natural[self._sd], *(by_log_sd / natural[self._sds])]
            rows += [by_rho * np.delete(factors, k, axis=0).prod(axis=0) for k in range(len(factors))]
            gradient = self._to_parameters @ np.vstack(rows) + self._signs * exchange[:, offsets].T
            gradient = np.ascontiguousarray((gradient[:-1] * p.slopes(natural[:-1])).T)
        return Evaluation(np.where(np.isfinite(gradient).all(axis=1), nll, np.nan), gradient, states)
