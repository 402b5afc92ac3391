"""A small operating model with two stocks, areas, seasons and quotas, in plain NumPy as a user would write one."""

from dataclasses import dataclass, replace

import numpy as np

import mse
from procedures import ConstantCatch, IndexTarget

STOCKS = ("large", "small")
QUOTAS = {"East": {"trawl": 0.75, "seine": 0.25}, "West": {"line": 0.6, "net": 0.4}}
DATA = mse.FisheryData(
    years=np.arange(2001, 2011),
    fleets=("trawl", "seine", "line", "net"),
    catch=np.tile([450.0, 150.0, 60.0, 40.0], (10, 1)),
    series=("east survey", "west survey"),
    index=np.column_stack([np.linspace(1.0, 0.6, 10)] * 2),
)
GROUNDS = mse.Grounds(
    seasons=("winter", "summer"),
    areas=("east", "west"),
    shares=np.array(
        [
            [[0.6, 0.0], [0.4, 0.0]],  # trawl: the east, all year
            [[0.0, 0.0], [1.0, 0.0]],  # seine: the east, in summer
            [[0.0, 0.5], [0.0, 0.5]],  # line: the west, all year
            [[0.0, 0.75], [0.25, 0.0]],  # net: the west in winter, the east in summer
        ]
    ),
)
K = np.array([10_000.0, 1_000.0])
WHERE = np.array([[[0.95, 0.05], [1.0, 0.0]], [[0.1, 0.9], [0.2, 0.8]]])  # (stock, season, area)
PATTERN = np.array([0.06, 0.02, 0.06, 0.04])[:, None, None] * GROUNDS.shares  # harvest rates at an effort of 1
EXPOSURE = np.einsum("fta,sta->s", PATTERN, WHERE)  # each stock's F at an effort of 1
MAX_RATE = 0.4


def _displaced(spread, closed):
    """(fleet, season, area, replicate) with the same sum by fleet over the open grounds; zero if none is open."""
    spread = spread[..., None]
    if closed is None:
        return spread
    left = spread * ~closed
    whole, kept = (each.sum(axis=(1, 2), keepdims=True) for each in (spread, left))
    return left * (whole / np.maximum(kept, 1e-300))


@dataclass(frozen=True)
class TwoStocks:
    """Each stock is logistic, from 0.6 K. Fleets take at most 40% of the year's first biomass in a season and area."""

    r: float = 0.4
    sd: float = 0.1
    index_sd: float = 0.2

    @property
    def stock(self):
        past, r = DATA.index[:, 0], self.r
        stocks = {
            name: mse.StockFacts(mse.ReferencePoints(k, r * k / 4, k / 2, r / 2), k * past, past)
            for name, k in zip(STOCKS, K, strict=True)
        }
        f = EXPOSURE * r * (K @ EXPOSURE) / (2 * K @ EXPOSURE**2)  # at the effort that gives most from both together
        biomass = K * (1 - f / r)
        reference = mse.ReferencePoints(K.sum(), f @ biomass, biomass.sum(), f @ biomass / biomass.sum())
        index_sd = np.full(2, self.index_sd)
        return mse.Stock(
            DATA, K.sum() * past, index_sd, reference=reference, stocks=stocks, quotas=QUOTAS, grounds=GROUNDS
        )

    def start(self, block):
        noise = np.stack([block.lognormal(f"growth/{name}", self.sd) for name in STOCKS], axis=1)
        return np.repeat(0.6 * K[:, None], block.size, axis=1), noise, block.productivity

    def start_unfished(self, block):
        return np.repeat(K[:, None], block.size, axis=1), *self.start(block)[1:]

    def step(self, state, year, fishing):
        biomass, noise, productivity = state
        present = (WHERE[..., None] * biomass[:, None, None]).sum(axis=0)  # (season, area, replicate)
        wanted, stranded = self._harvest_rates(biomass, present, fishing)
        rate = wanted * (MAX_RATE / np.maximum(wanted.sum(axis=0), MAX_RATE))
        catch = (rate * present).sum(axis=(1, 2))
        f = (WHERE[..., None] * rate.sum(axis=0)).sum(axis=(1, 2))
        truth = mse.Truth(
            biomass=biomass.sum(axis=0),
            depletion=biomass.sum(axis=0) / K.sum(),
            catch=catch,
            recruitment=noise[0].sum(axis=0),
            fishing_mortality=catch.sum(axis=0) / biomass.sum(axis=0),
            index=present[0] / (K @ WHERE[:, 0])[:, None],
            shortfall=stranded | (wanted.sum(axis=0) > MAX_RATE).any(axis=(0, 1)),
            stocks=mse.StockTruth(biomass, biomass / K[:, None], f * biomass, noise[0], f),
        )
        growth = productivity[0] * self.r * biomass * (1 - biomass / K[:, None])
        return ((biomass + growth - f * biomass) * noise[0], noise[1:], productivity[1:]), truth

    def _harvest_rates(self, biomass, present, fishing):
        """(fleet, season, area, replicate) before the cap, and where a fleet that would fish has nowhere open."""
        nothing = np.zeros((len(DATA.fleets), biomass.shape[1]))
        tac, effort = (nothing if each is None else np.nan_to_num(each) for each in (fishing.tac, fishing.effort))
        if fishing.fishing_mortality is not None:
            together = (EXPOSURE[:, None] * biomass).sum(axis=0) / biomass.sum(axis=0)
            per_effort = together if fishing.stock is None else EXPOSURE[STOCKS.index(fishing.stock)]
            effort = nothing + fishing.fishing_mortality / per_effort
        shares, pattern = _displaced(GROUNDS.shares, fishing.closed), _displaced(PATTERN, fishing.closed)
        stranded = ((tac + effort > 0) & (shares.sum(axis=(1, 2)) == 0)).any(axis=0)
        return tac[:, None, None] * shares / present + effort[:, None, None] * pattern, stranded


def study(**changes):
    base = mse.Study(
        operating_models={"fast": TwoStocks(), "slow": TwoStocks(r=0.3)},
        procedures={"constant": ConstantCatch(700), "target": IndexTarget("east survey", target=0.5)},
        years=8,
        replicates=50,
    )
    return replace(base, **changes)
