"""An import's uncertainty: its draws, the check of their spread against the source's, and what to say of it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mse.support.arrays import Z95, Array
from operating_models.age_structured.model import AgeStructured
from operating_models.details.comparison import Comparison
from operating_models.importers.history import Remarks
from operating_models.importers.uncertainty.draws import Draws, with_draws
from operating_models.importers.uncertainty.mix import Mix
from operating_models.importers.uncertainty.sampling import variation

LIMIT = 0.2  # on the relative difference between two CVs
UNDERSTATED = "Every replicate starts from the same point estimates, so risks are understated."


@dataclass(frozen=True)
class Spread:
    """The source's CVs: of last spawning biomass, and where known of B0, of their ratio, and of B / B_MSY.

    next_biomass: of spawning biomass in the first projected year.
    """

    biomass: float
    unfished: float | None = None
    depletion: float | None = None
    status: float | None = None
    next_biomass: float | None = None


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """`method` is as the user names it. With no `draws` it is "none", and `origin` is a sentence that says why.

    origin: what the draws come from. carried, left_out: what differs among them, and what does not.
    matched: whether the last biomass has the source's spread by construction, so that agreement proves nothing.
    past_sds: (2, year) the source's log sds of biomass and recruits, to show where the draws leave the past alone.
    mix: if given, each draw has a bootstrapped stock-recruit curve.
    """

    method: str = "none"
    draws: Draws | None = None
    source: Spread | None = None
    _: KW_ONLY
    origin: str = ""
    carried: Sequence[str] = ()
    left_out: Sequence[str] = ()
    matched: bool = False
    past_sds: Array | None = None
    mix: Mix | None = None

    def applied(self, model: AgeStructured) -> AgeStructured:
        """The point OM with the draws, if there are any."""
        drawn = model if self.draws is None else with_draws(model, self.draws)
        return drawn if self.mix is None else self.mix.applied(model, self.draws, drawn)

    def intervals(self) -> Array:
        """(biomass or recruits, lower or upper, year or 1) the ends of the past's 95% intervals, over its estimates."""
        if self.past_sds is not None:
            return np.exp(self.past_sds[:, None] * [[-Z95], [Z95]])
        if self.draws is None:
            return np.ones((2, 2, 1))
        return np.quantile([self.draws.biomass, self.draws.recruits], [0.025, 0.975], axis=1).swapaxes(0, 1)

    def checked(self, drawn: AgeStructured, remarks: Remarks) -> list[Comparison]:
        """The spread of the OM from `applied` against the source's. Adds what the user must know to `remarks`."""
        if self.mix:
            remarks.notes += drawn.fit.notes
            remarks.warnings += drawn.fit.warnings
        if self.draws is None or self.source is None:
            if self.origin:
                remarks.warnings.append(f"{self.origin} {UNDERSTATED}")
            else:
                remarks.notes.append(f"Uncertainty is switched off. {UNDERSTATED}")
            return []
        source, year, reference = self.source, drawn.data.years[-1], drawn.stock.reference
        last = np.append(1.0, np.sort(self.draws.biomass[:, -1]))
        how = ", by construction" if self.matched else ""
        limit = LIMIT if source.biomass else None  # iterations may differ in other things alone
        checks = [Comparison(f"CV of SSB in {year}{how}", source.biomass, variation(last), limit)]
        others = {
            f"SSB in {year + 1}": (source.next_biomass, _opening_biomass(drawn)),
            "depletion": (source.depletion, last / reference.B0),
            "B / B_MSY": (source.status, last / np.maximum(reference.B_MSY, 1e-300)),
        }
        checks += [Comparison(f"CV of {name}", cv, variation(ours)) for name, (cv, ours) in others.items() if cv]
        note = f"Replicates share {drawn.draws} draws from {self.origin}. They differ in {_listed(self.carried)}."
        if self.left_out:
            note += f" Any uncertainty in {_listed(self.left_out, 'or')} is not carried."
        remarks.notes.append(note)
        for each in checks[1:]:
            if each.difference < -LIMIT:
                remarks.warnings.append(
                    f"The {each.quantity} is {each.imported:.3f}, against {each.source:.3f} in the source, so "
                    "risks that rest on it are understated."
                )
        return checks


def _opening_biomass(drawn: AgeStructured) -> Array:
    """(draw,) the spawning output of the numbers from which projection starts."""
    numbers = drawn.present.numbers.reshape(drawn.draws, -1, drawn.sizes.classes).sum(axis=1)
    return (numbers * drawn.at_age.fecundity).sum(axis=1)


def _listed(names: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else names[0]
