"""The terms that the page explains wherever its text uses them, and what it calls each flag."""

from typing import NamedTuple


class Term(NamedTuple):
    """`pattern` finds it, as whole words. A symbol may have lost its underscore to a subscript."""

    name: str
    pattern: str
    meaning: str


TERMS = (
    Term(
        "Operating model (OM)",
        "[Oo]perating models?|OMs?",
        "one account of how the stock and its fishery work, which stands for the truth in the simulation.",
    ),
    Term("Replicate", "[Rr]eplicates?", "one simulated future, with its own run of good and bad years."),
    Term(
        "Reference set",
        "[Rr]eference (?:set|models?)",
        "the operating models on which the rules are judged, each with a weight for how much it counts.",
    ),
    Term("Robustness test", "[Rr]obustness", "a harsher or less likely operating model, shown alone as a what-if."),
    Term("Biomass", "[Bb]iomass", "the weight of the stock. Spawning biomass counts only the mature fish."),
    Term("SSB", "SSB", "spawning stock biomass, the weight of the mature fish."),
    Term(
        "Unfished level (B0)", "[Uu]nfished|B0", "the biomass that the stock would have, on average, with no fishing."
    ),
    Term("Depletion", "[Dd]epletion", "biomass as a share of its unfished level, so higher is healthier."),
    Term("Fishing mortality (F)", "[Ff]ishing mortality", "the rate at which fishing removes fish from the stock."),
    Term("Recruits", "[Rr]ecruit(?:s|ment)", "the young fish that join the stock each year."),
    Term("MSY", "MSY", "maximum sustainable yield, the largest average catch that the stock can give year after year."),
    Term("B_MSY", "B_?MSY", "the biomass at which the stock gives its largest lasting catch (MSY)."),
    Term("F_MSY", "F_?MSY", "the rate of fishing that gives the largest lasting catch (MSY)."),
    Term("Proxy", "prox(?:y|ies)", "a stand-in for a level that cannot be estimated well."),
    Term("B_lim", "B_?lim", "the biomass below which the stock is likely to produce fewer young."),
    Term("TAC", "TACs?", "total allowable catch, the limit on a year's catch."),
    Term("Effort", "[Ee]fforts?", "how much fishing is done, such as boats or days at sea."),
    Term("Index", "[Ii]ndex|[Ii]ndices", "a yearly sign of the stock's size, from a survey or from catch rates."),
    Term("CPUE", "CPUE|cpue", "catch per unit of effort, or catch rate."),
    Term("CV", "CV", "coefficient of variation, the typical size of an error as a share of the true value."),
    Term("Parameter draws", "parameter draws", "versions of one model that all suit the data, and so carry its doubt."),
    Term("Median", "[Mm]edians?", "the middle value: half lie above it, and half below."),
    Term("Kobe plot", "Kobe", "a chart of biomass against fishing, with a green corner where both are on target."),
    Term(
        "Monte Carlo error",
        r"Monte\s+Carlo",
        "the part of a figure that is luck, as only so many futures were simulated. It says nothing of whether the "
        "models are right.",
    ),
    Term("95% interval", "95% interval", "the range in which a figure would very likely lie with endless replicates."),
)

# A title, and the end of the sentence "The share of replicates in which, at least once, ...".
FLAG_WORDS = {
    "shortfall": ("Advice could not be fished in full", "too few fish or a closure kept a fleet from its limit"),
    "invalid_advice": ("Rule gave no usable advice", "the last advice had to be kept"),
    "estimator_failed": ("Rule's own assessment failed", "the rule could not fit its model to the data"),
    "procedure_raised": ("Rule stopped with an error", "the rule's code failed, which leaves it with no results"),
}
