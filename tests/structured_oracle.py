"""The equations of docs/structure.md in plain NumPy, across replicates. It imports nothing from the package.

It reads the dataset that `from_arrays` does, for one draw, and needs `numbers` and a history. Numbers are
(class, area, replicate), where the classes are stock x group x sex x age.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import xarray as xr

CLASS = ("stock", "group", "sex", "age")
CURVES = {
    "beverton_holt": lambda d, h: 4 * h * d / (1 - h + (5 * h - 1) * d),
    "ricker": lambda d, h: d * (5 * h) ** (1.25 * (1 - d)),
    "hockey_stick": lambda d, h: np.minimum(1, 5 * h * d),
}


@dataclass
class State:
    """`spawners` is by year, each (stock, area, replicate). `f` holds the last F, from which the next is sought."""

    numbers: np.ndarray
    spawners: list
    f: np.ndarray
    noise: np.ndarray | None = None  # (class, replicate) multipliers of the numbers, once they have aged

    def repeated(self, size):
        def tiled(values):
            return np.repeat(values, size, axis=-1)

        return State(tiled(self.numbers), [tiled(each) for each in self.spawners], tiled(self.f))


def ratio(top, bottom):
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def displaced(amounts, closed):
    """Amounts (fleet, season, area, replicate) moved to the open grounds, with each fleet's sum kept."""
    if closed is None:
        return amounts
    left = amounts * ~closed
    return left * ratio(amounts.sum(axis=(1, 2), keepdims=True), left.sum(axis=(1, 2), keepdims=True))


class Oracle:
    def __init__(
        self,
        arrays,
        *,
        catch_equation="baranov",
        roll_over=False,
        max_f=3.0,
        max_harvest_rate=0.9,
        f_ages=None,
        tac_on="catch",
        tolerance=1e-13,
    ):
        self.arrays, self.baranov, self.roll_over = arrays, catch_equation == "baranov", roll_over
        self.max_f, self.max_harvest_rate, self.f_ages, self.tolerance = max_f, max_harvest_rate, f_ages, tolerance
        self.on_landings = tac_on == "landings"
        self.shape = tuple(self.count(dim) for dim in CLASS)
        self.stocks, self.fleets, self.seasons, self.areas = map(self.count, ("stock", "fleet", "season", "area"))
        self.length = self.get("season_length", ["season"], 1 / self.seasons)
        self.sex_ratio = self.get("sex_ratio", ["sex"], 1 / self.count("sex"))
        self.ageing = self.positions("ageing_season", "stock", "season")
        self.spawning = self.positions("spawning_season", "stock", "season")
        self.spawning_time = self.get("spawning_time", CLASS, 0.0).ravel()
        self.curves = [CURVES[name] for name in self.get("curve", ["stock"], "beverton_holt")]
        self.lag = self.get("recruitment_lag", ["stock"], arrays.age.values[0]).astype(int)
        self.follows = self.get("recruits_follow_spawners", ["stock"], False).astype(bool)
        self.index_season = self.positions("index_season", "index", "season")
        self.index_time = self.get("index_time", ["index"], 0.0)
        self.index_area = self.chosen("index_area", "index", "area")
        self.future = self.biology(None)
        self.past, self.present = self.history()

    def count(self, dim):
        return self.arrays.sizes.get(dim, 0 if dim == "index" else 1)

    def variable(self, name, year):
        """A variable in the past year at that position, or with None in the future."""
        variable = self.arrays.get(f"future_{name}") if year is None else None
        variable = self.arrays.get(name) if variable is None else variable
        if variable is not None and "year" in variable.dims:
            return variable.isel(year=-1 if year is None else year)
        return variable

    def get(self, name, dims, default=None, year=None):
        """A variable as an array over all of `dims`."""
        sizes = {dim: self.count(dim.removeprefix("to_").removeprefix("other_")) for dim in dims}
        if (variable := self.variable(name, year)) is None:
            return np.broadcast_to(default, tuple(sizes.values()))
        for twin, dim in (("to_area", "area"), ("other_stock", "stock")):
            if twin in variable.dims:
                variable = variable.sel({twin: self.arrays[dim].values})
        return xr.Variable(variable.dims, variable.values).set_dims(sizes).transpose(*dims).values

    def positions(self, name, owner, dim):
        if name not in self.arrays:
            return np.zeros(self.count(owner), int)
        return np.array([list(self.arrays[dim].values).index(label) for label in self.get(name, [owner])])

    def chosen(self, name, owner, dim):
        """(owner, dim) true and false, from those or from labels."""
        if name not in self.arrays or dim in self.arrays[name].dims:
            return self.get(name, [owner, dim], True)
        labels = self.get(name, [owner])[:, None]
        return (labels == self.arrays[dim].values) | (labels == "")

    def by_ground(self, name, year=None):
        return self.get(name, ["fleet", "season", "area"], year=year) * self.fleet_area

    @property
    def fleet_area(self):
        return self.chosen("fleet_area", "fleet", "area")[:, None]

    def biology(self, year):
        def by_class(name, dims=(), default=None):
            values = self.get(name, [*dims, *CLASS], default, year)
            return np.ascontiguousarray(values.reshape(*values.shape[: len(dims)], np.prod(self.shape)))

        weight = self.get("weight", ["season", *CLASS], year=year)
        spawning_weight = weight[self.spawning, np.arange(self.stocks)]
        maturity = self.get("maturity", CLASS, 0.0, year)
        selectivity = by_class("selectivity", ["fleet", "season"])
        seen = by_class("index_selectivity", ["index"], 1.0)
        seen = seen * by_class("index_weight", ["index"], weight[self.index_season])
        seen = seen * np.repeat(self.chosen("index_stock", "index", "stock"), np.prod(self.shape[1:]), axis=1)
        movement = self.get("movement", ["season", *CLASS, "to_area", "area"], np.eye(self.areas), year)
        dead_weight = self.get("catch_weight", ["fleet", "season", *CLASS], weight, year)
        kept = by_class("retention", ["fleet", "season"], 1.0)
        thrown_dead = (1 - kept) * (1 - by_class("discard_survival", ["fleet", "season"], 0.0))
        landed = (
            selectivity * ratio(kept, kept + thrown_dead) * by_class("landed_weight", ["fleet", "season"], dead_weight)
        )
        return SimpleNamespace(
            mortality=by_class("natural_mortality", ["season"]),
            fecundity=by_class("fecundity", default=maturity * spawning_weight),
            selectivity=selectivity,
            dead=selectivity * dead_weight.reshape(selectivity.shape),
            landed=landed,
            on_landings=self.on_landings and year is None,
            seen=seen * self.get("catchability", ["index"], 1.0, year)[:, None],
            movement=np.ascontiguousarray(movement.reshape(self.seasons, -1, self.areas, self.areas)),
            r0=self.get("r0", ["stock"], year=year),
            steepness=self.get("steepness", ["stock"], year=year),
            per_recruit=self.get("spawners_per_recruit", ["stock"], np.nan, year),
            share=self.recruit_share(year),
        )

    def future_with(self, **variables):
        """The projection's biology, with these variables in place of its own."""
        other = copy(self)
        other.arrays = self.arrays.assign({f"future_{name}": values for name, values in variables.items()})
        return other.biology(None)

    def recruit_share(self, year):
        share = self.get("recruit_share", ["stock", "season", "area", "group"], 1.0, year)
        if "season" not in getattr(self.variable("recruit_share", year), "dims", ()):
            share = share * (self.ageing[:, None] == np.arange(self.seasons))[:, :, None, None]
        return share / share.sum(axis=(1, 2, 3), keepdims=True)

    def history(self):
        """The past years' outcomes, under their F or else their catches, and the state at their end."""
        numbers = self.get("numbers", [*CLASS, "area"]).reshape(-1, self.areas, 1)
        earlier = self.by_stock(numbers * self.biology(0).fecundity[:, None, None])
        earlier = self.get("earlier_spawners", ["stock", "area"], earlier[..., 0])[..., None]
        f = np.zeros((self.fleets, self.seasons, self.areas, 1))
        state, past = State(numbers, [earlier] * max(self.lag.max(), 1), f), []
        for year in range(self.count("year")):
            multiplier = np.exp(self.get("recruitment_deviation", ["stock"], 0.0, year))[:, None]
            if "fishing_mortality" in self.arrays:
                f, asks = self.by_ground("fishing_mortality", year)[..., None], 0 * f
            else:
                f, asks = 0 * f, self.by_ground("catch", year)[..., None]
            state, outcome = self.year(state, self.biology(year), multiplier, f, asks, opening=year == 0)
            past.append(outcome)
        return stacked(past), state

    @cached_property
    def unfished_per_recruit(self):
        """(stock,) spawning biomass from one recruit a year, run until it stands still."""
        f = np.zeros((self.fleets, self.seasons, self.areas, 1))
        state = State(np.zeros((np.prod(self.shape), self.areas, 1)), [np.zeros((self.stocks, self.areas, 1))], f)
        while True:
            numbers, outcome = self.seasons_of(state, self.future, self.shares(self.future, state.spawners[0]), f, f)
            if np.allclose(numbers, state.numbers, rtol=1e-13, atol=0):
                return outcome["spawners"].sum(axis=(1, 2))
            state = State(numbers, [outcome["spawners"]], f)

    def by_stock(self, values):
        return values.reshape(self.stocks, -1, *values.shape[1:]).sum(axis=1)

    def grow_older(self, numbers, season):
        for stock in np.flatnonzero(self.ageing == season):
            fish = numbers[stock]
            fish[:, :, -1] += fish[:, :, -2]
            fish[:, :, 1:-1] = fish[:, :, :-2]
            fish[:, :, 0] = 0

    def recruits(self, biology, spawners):
        """(stock, replicate) on the curve."""
        per_recruit = self.unfished_per_recruit if np.isnan(biology.per_recruit).any() else biology.per_recruit
        depletion = spawners.sum(axis=1) / (biology.r0 * per_recruit)[:, None]
        made = [curve(d, h) for curve, d, h in zip(self.curves, depletion, biology.steepness, strict=True)]
        return biology.r0[:, None] * np.array(made)

    def shares(self, biology, spawners, noise=None):
        """(stock, season, area, group, replicate) shares of the recruits."""
        share = biology.share[..., None]
        following = share * spawners[:, None, :, None]
        follows = self.follows.reshape(-1, 1, 1, 1, 1) & (following.sum(axis=(1, 2, 3), keepdims=True) > 0)
        share = np.where(follows, following, share)
        if noise is not None:
            share = share * noise[:, :, :, None]
        return share / share.sum(axis=(1, 2, 3), keepdims=True)

    def year(self, state, biology, multiplier, f, asks, share_noise=None, opening=False, most=None):
        """One year under a set F and asks in tonnes, both (fleet, season, area, replicate)."""
        now = state.spawners[-1]
        while True:
            parents = np.array([(state.spawners[-lag] if lag else now)[i] for i, lag in enumerate(self.lag)])
            recruits = self.recruits(biology, parents) * multiplier
            settlers = recruits[:, None, None, None] * self.shares(biology, parents, share_noise)
            numbers, outcome = self.seasons_of(state, biology, settlers, f, asks, opening, most)
            if self.lag.all() or np.allclose(outcome["spawners"], now, rtol=10 * self.tolerance, atol=0):
                break
            now = outcome["spawners"]
        if opening:
            first_age = state.numbers.reshape(*self.shape, -1)[:, :, :, 0].sum(axis=(1, 2, 3))
            recruits = settlers[:, 1:].sum(axis=(1, 2, 3)) + (first_age * (self.ageing == 0))[:, None]
        outcome |= {"recruitment": recruits, "biomass": outcome["spawners"].sum(axis=1)}
        return State(numbers, [*state.spawners[1:], outcome["spawners"]], outcome["f"]), outcome

    def seasons_of(self, state, biology, settlers, f, asks, opening=False, most=None):
        most = np.full_like(asks, np.inf) if most is None else most
        landings = np.zeros_like(asks)
        numbers, f, asks, size = state.numbers.copy(), f.copy(), asks.copy(), state.numbers.shape[-1]
        catch, stock_catch = np.zeros_like(asks), np.zeros((self.stocks, size))
        spawners, index = np.zeros((self.stocks, self.areas, size)), np.zeros((self.count("index"), size))
        owed, rates = np.zeros((self.fleets, 1, size)), []
        for season, length in enumerate(self.length):
            if season or not opening:
                by_age = numbers.reshape(*self.shape, self.areas, size)
                self.grow_older(by_age, season)
                if season == 0 and state.noise is not None:
                    numbers *= state.noise[:, None]
                by_age[:, :, :, 0] += settlers[:, season].swapaxes(1, 2)[:, :, None] * self.sex_ratio[:, None, None]
            if self.roll_over:
                asked = asks[:, season].sum(axis=1, keepdims=True)
                asks[:, season] += owed * ratio(asks[:, season], asked)
            deaths = length * biology.mortality[season][:, None]
            caught, exposed, fishing = (np.empty_like(numbers) for _ in range(3))
            for area in range(self.areas):
                here, fish = np.s_[:, season, area], numbers[:, area]
                fleets = np.flatnonzero(f[here].any(axis=1) | asks[here].any(axis=1))
                cell = (fleets, season, area)
                selectivity, dead = biology.selectivity[fleets, season], biology.dead[fleets, season]
                landed = biology.landed[fleets, season]
                counted = landed if biology.on_landings else dead
                solve = self.fish_baranov if self.baranov else self.fish_harvest_rate
                span = length if self.baranov else 1.0
                f[cell], rate, exposed[:, area], survival = solve(
                    fish, deaths, span, selectivity, counted, f[cell], asks[cell], state.f[cell], most[cell]
                )
                landings[cell] = f[cell] * span * (landed @ exposed[:, area])
                fishing[:, area], caught[:, area] = rate, rate * exposed[:, area]
                for stock, rows in enumerate(np.split(np.arange(len(fish)), self.stocks)):
                    own = slice(rows[0], rows[-1] + 1)
                    taken = f[cell] * span * (dead[:, own] @ exposed[own, area])
                    catch[cell] += taken
                    stock_catch[stock] += taken.sum(axis=0)
                    if self.spawning[stock] == season:
                        alive = self.alive(fish[own], deaths[own], rate[own], self.spawning_time[own, None])
                        spawners[stock, area] = biology.fecundity[own] @ alive
                for i in np.flatnonzero((self.index_season == season) & self.index_area[:, area]):
                    index[i] += biology.seen[i] @ self.alive(fish, deaths, rate, self.index_time[i])
                fish *= survival
            if self.roll_over:
                owed = np.where(
                    asked > 0,
                    (asks - (landings if biology.on_landings else catch))[:, season].sum(axis=1, keepdims=True),
                    owed,
                )
            rates.append(self.rates_at_age(caught, exposed, fishing))
            numbers = biology.movement[season] @ numbers
        outcome = {"spawners": spawners, "index": index, "f": f, "seasonal_catch": catch, "stock_catch": stock_catch}
        outcome["landings"] = landings.sum(axis=(1, 2))
        return numbers, outcome | {"catch": catch.sum(axis=(1, 2)), "stock_f": self.yearly_f(np.array(rates))}

    def fish_baranov(self, fish, deaths, length, selectivity, landed, f, asks, last, most):
        """The fleets' F by fixed-point iteration from last year's; then F d, exposed numbers and survival by class."""
        cap, solved = np.minimum(self.max_f / selectivity.max(axis=1, keepdims=True), most), asks > 0
        f = np.minimum(np.where(solved, last, f), cap)
        while True:
            rate = selectivity.T @ (f * length)
            z = rate + deaths
            survival = np.exp(-z)
            exposed = fish * (1 - survival) / z
            with np.errstate(divide="ignore", invalid="ignore"):
                wanted = np.where(solved, np.minimum(asks / (length * (landed @ exposed)), cap), f)
            if np.all(np.abs(wanted - f) <= self.tolerance * wanted):
                return f, rate, exposed, survival
            f = wanted

    def fish_harvest_rate(self, fish, deaths, _, selectivity, landed, f, asks, last, most):
        exposed = fish * np.exp(-deaths / 2)
        f = np.where(asks > 0, np.minimum(ratio(asks, landed @ exposed), most), f)
        f = f * self.max_harvest_rate / np.maximum((selectivity.T @ f).max(axis=0), self.max_harvest_rate)
        rate = selectivity.T @ f
        return f, rate, exposed, np.exp(-deaths) * (1 - rate)

    def alive(self, fish, deaths, rate, time):
        if not np.any(time):
            return fish
        if self.baranov:
            return fish * np.exp(-(deaths + rate) * time)
        return fish * np.exp(-deaths * time) * (1 - rate * (time > 0.5))

    def rates_at_age(self, caught, exposed, fishing):
        """One season's F by (stock and then all together, sex, age, replicate)."""
        caught, exposed, fishing = (each.reshape(*self.shape, self.areas, -1) for each in (caught, exposed, fishing))
        top, bottom = (each.sum(axis=(1, 4)) for each in (caught, exposed))
        top, bottom = (np.concatenate([each, each.sum(axis=0, keepdims=True)]) for each in (top, bottom))
        rates = ratio(top, bottom)
        for stock, sex, age in np.argwhere((bottom == 0).any(axis=-1)):
            own = slice(None) if stock == self.stocks else slice(stock, stock + 1)
            weights, by_area = exposed[own].sum(axis=(1, 2, 3)), fishing[own, :, sex, age].mean(axis=1)
            mean = ratio((by_area * weights).sum(axis=(0, 1)), weights.sum(axis=(0, 1)))
            rates[stock, sex, age] = np.where(bottom[stock, sex, age] > 0, rates[stock, sex, age], mean)
        return rates

    def yearly_f(self, rates):
        at_age = rates.sum(axis=0) if self.baranov else 1 - (1 - rates).prod(axis=0)
        if self.f_ages is None:
            return at_age.max(axis=(1, 2))
        ages = self.arrays.age.values
        return at_age[:, :, (self.f_ages[0] <= ages) & (ages <= self.f_ages[1])].mean(axis=(1, 2))

    def tac_share(self):
        """(fleet, season, area), as stated or else by the fleet's catch in its last year with any."""
        if "tac_share" in self.arrays:
            share = self.by_ground("tac_share")
            if "season" not in self.arrays.tac_share.dims:
                share = share * self.length[:, None]
        else:
            catch = self.past["seasonal_catch"][..., 0].swapaxes(0, 1)
            share = np.array([own[own.any(axis=(1, 2))][-1] for own in catch])
        return ratio(share, share.sum(axis=(1, 2), keepdims=True))

    def pattern(self):
        """(fleet, season, area) F at an effort of 1."""
        return self.by_ground("fishing_pattern") if "fishing_pattern" in self.arrays else self.past["f"][-1, ..., 0]

    def deviations(self, normal):
        """Log recruitment deviations (year, stock, replicate), from standard normals by the name of their stream."""
        sd, rho = (self.get(f"recruitment_{each}", ["stock"], 0.0)[:, None] for each in ("sd", "autocorrelation"))
        correlation = np.array(self.get("recruitment_correlation", ["stock", "other_stock"], 0.0), float)
        np.fill_diagonal(correlation, 1)
        values, vectors = np.linalg.eigh(correlation)
        root = (vectors * np.sqrt(values)) @ vectors.T
        names = [f"/{name}" for name in self.arrays.stock.values] if self.stocks > 1 else [""]
        past = np.array([self.get("recruitment_deviation", ["stock"], 0.0, y) for y in range(self.count("year"))])
        stationary = sd * (root @ np.array([normal(f"last recruitment{name}", 1)[0] for name in names]))
        series = [np.where(past.any(axis=0)[:, None], past[-1][:, None] + sd**2 / 2, stationary)]
        for z in root @ np.stack([normal(f"recruitment{name}") for name in names], axis=1):
            series.append(rho * series[-1] + sd * np.sqrt(1 - rho**2) * z)
        return np.array(series[1:]) - sd**2 / 2

    def share_noise(self, normal):
        """Multipliers (year, stock, season, area, replicate) of the recruits' shares, or None if they have none."""
        if "recruit_share_sd" not in self.arrays:
            return None
        stocks, seasons, areas = (self.arrays[dim].values for dim in ("stock", "season", "area"))
        z = [[[normal(f"recruit shares/{i}/{j}/{k}") for k in areas] for j in seasons] for i in stocks]
        return np.exp(self.get("recruit_share_sd", ["stock"])[:, None, None, None] * np.moveaxis(z, 3, 0))

    def survival_noise(self, normal):
        """Multipliers (year, class, replicate) of the numbers that start each year, or None if they have none."""
        if "survival_sd" not in self.arrays:
            return None
        names = [f"/{name}" for name in self.arrays.stock.values] if self.stocks > 1 else [""]
        z = np.array([[normal(f"survival{name}/{age}") for age in self.arrays.age.values] for name in names])
        sd = self.get("survival_sd", CLASS)[..., None, None]
        multipliers = np.exp(sd * z[:, None, None] - sd**2 / 2)
        return np.moveaxis(multipliers.reshape(-1, *z.shape[-2:]), 1, 0)

    def settled(self, multipliers, years):
        """The last outcome of many years without noise, with the pattern times each of `multipliers`."""
        order = {"effort": np.tile(multipliers, (self.fleets, 1))}
        outcomes = self.project(lambda _: order, np.zeros((years, self.stocks, len(multipliers))))
        return {name: values[-1] for name, values in outcomes.items()}

    def project(self, control, deviations, share_noise=None, survival=None, biology=None):
        """Outcomes by name, each (year, ..., replicate).

        `control(outcomes so far)` gives a dict of `tac` and `effort` (fleet, replicate), NaN where a fleet is not
        under them, `effort_cap` likewise, and `closed` (season, area, replicate). `biology` has an entry for each year.
        """
        size = deviations.shape[-1]
        state, outcomes = self.present.repeated(size), []
        shares, pattern = self.tac_share()[..., None], self.pattern()[..., None]
        span = self.length[:, None, None] if self.baranov else 1.0
        for t, deviation in enumerate(deviations):
            order = control(outcomes)
            tac, effort = (np.nan_to_num(order.get(each, np.zeros((self.fleets, size)))) for each in ("tac", "effort"))
            asks = tac[:, None, None] * displaced(shares, order.get("closed"))
            f = effort[:, None, None] * displaced(pattern * span, order.get("closed")) / span
            noise = None if share_noise is None else share_noise[t]
            if survival is not None:
                state.noise = survival[t]
            cap = np.where(tac > 0, order.get("effort_cap", np.nan), np.nan)[:, None, None]
            most = np.nan_to_num(cap * displaced(pattern * span, order.get("closed")) / span, nan=np.inf)
            now = self.future if biology is None else biology[t]
            state, outcome = self.year(state, now, np.exp(deviation), f, asks, noise, most=most)
            spent = ((outcome["f"] >= most * (1 - 1e-9)) & (asks > 0)).any(axis=(1, 2))
            short = (outcome["landings" if self.on_landings else "catch"] < tac * (1 - 1e-7)) & ~spent
            cut = (outcome.pop("f") < f * (1 - 1e-9)).any(axis=(1, 2)) | (effort > 0) & ~f.any(axis=(1, 2))
            outcome["shortfall"] = (cut | short).any(axis=0)
            del outcome["seasonal_catch"]
            outcomes.append(outcome)
        return stacked(outcomes)


def stacked(outcomes):
    return {name: np.array([each[name] for each in outcomes]) for name in outcomes[0]}
