"""What a heading, or a label in a long table, says that its numbers are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from mse.tables import vocabulary as known
from mse.tables.vocabulary import words

AMOUNTS = ("catch", "landings", "discards")
_SUBJECTS = {
    "index": known.INDEX,
    "discards": known.DISCARDS,
    "landings": known.LANDINGS,
    "catch": known.CATCH | known.FURTHER_CATCH,
    "estimate": known.ESTIMATE,
}
_DOUBTFUL = {word: kind for kind, listing in known.PERHAPS.items() for word in listing}
_EMPTY = known.FILLERS | known.TONNES | known.OTHER_UNITS | known.TOTAL | known.ALL | {"000", "1000"}
_ROLE_WORDS = known.CATCH | known.LANDINGS | known.DISCARDS | known.INDEX | known.ESTIMATE
_RATE = re.compile(
    r"(?i)catch[ _.]?rates?|(?<![a-z])(kg|t|tonnes?|n|no|numbers?|catch|fish|lbs?|captura|prise)[ _.]*"
    r"(/|p[ae]r(?![a-z])|por(?![a-z]))[ _.]*(?!(years?|yr|y|an?|annum|año|fleet|gear|tac|quota)\b)"
    r"[\d ,]*(unit[ _.]+(of[ _.]+)?)?[a-z]+"
)
_SCALED = re.compile(
    r"(?i)(?<![\d,.])['\u2019]?000|1[ ,.]?000 ?(s\b|m?t|[)\]])|[x\u00d7*] ?1[ ,.]?00|10 ?(\^|\*\*) ?\d|10[\u00b3\u2076]"
    r"|\b1e\d|short ton|\bmil(es)? (de )?t|\((n|no\.?|g)\)"
)


@dataclass(frozen=True)
class Heading:
    """kind: one of AMOUNTS, "index", "estimate", "" if the words do not tell, or what else the numbers are.

    rest: the words that tell it from others of its kind, such as a fleet's name.
    doubt: what else it could be.
    sure: whether it has a word that no fleet or index could have.
    """

    kind: str = ""
    rest: tuple[str, ...] = ()
    total: bool = False
    doubt: str = ""
    sure: bool = False

    @property
    def aside(self) -> bool:
        return self.kind not in ("", *_SUBJECTS)


def other_unit(label: str) -> bool:
    """Whether it names a unit of catch that is not the tonne."""
    label = _RATE.sub(" ", label)
    return bool(known.OTHER_UNITS.intersection(words(label)) or _SCALED.search(label))


def interpret(labels: Sequence[str]) -> list[Heading]:
    """The headings of one table, for each may depend on those beside it."""
    worded = [words(_RATE.sub(" cpue ", re.sub(r"(?i)\b(incl|excl|with).*", "", each) or each)) for each in labels]
    clear = [set(each) for each in worded if not _DOUBTFUL.keys() & each]
    joined = ["".join(each) for each in worded]
    coded = any(len(each) <= 2 and each.isalpha() and each not in (*known.SYMBOLS, *_DOUBTFUL) for each in joined)
    named = any(_ROLE_WORDS & each for each in clear) or {"ct", "bt"} <= set(joined) or {"c", "i"} <= set(joined)
    headings = []
    for each, whole in zip(worded, joined, strict=True):
        if whole in known.SYMBOLS and named and not coded:
            headings.append(Heading(known.SYMBOLS[whole]))
        elif whole in ("se", "sd", "no", "n", "cl", "ci") and coded and not named:  # Sweden or Norway, beside DK
            headings.append(Heading(rest=(whole,)))
        else:
            headings.append(_heading(each, clear))
    return headings


def _heading(said: list[str], beside: list[set[str]]) -> Heading:
    whole = "".join(said)
    rest = tuple(word for word in said if word not in _EMPTY and word not in _ROLE_WORDS)
    joined = [first + second for first, second in pairwise(said)]  # as in "log se"
    for kind, listing in known.NEVER.items():
        if listing.intersection(said) or (kind == known.ERROR and listing.intersection(joined)):
            return Heading(kind, rest, sure=True)
    if whole in known.ALONE:
        return Heading(known.OTHER)
    doubt = next((_DOUBTFUL[word] for word in said if word in _DOUBTFUL), "")
    if doubt and _qualifies_another(said, beside):
        return Heading(doubt, rest)
    whole = re.sub(r"\d+$", "", whole)
    kinds = [kind for kind, listing in _SUBJECTS.items() if listing.intersection(said) or whole in listing]
    kind = kinds[0] if kinds else ""
    if whole in known.TONNES or (not kind and not rest and known.TONNES.intersection(said) and "total" not in said):
        kind = "" if known.ALL.intersection(said) else "catch"
    elif {"landings", "discards"} <= set(kinds):
        kind = "catch"
    elif "catch" in kinds and known.SURVEY.intersection(said):
        kind, doubt = "", "a survey's index, or its catch"
    elif "".join(said).startswith("stocksize"):
        kind = "estimate"
    total = bool(known.TOTAL.intersection(said) or (known.ALL.intersection(said) and not rest))
    return Heading(kind, () if whole in ("obsc", "obsi") else rest, total, doubt)


def _qualifies_another(said: list[str], beside: list[set[str]]) -> bool:
    """Whether a word such as "low" or "vessels" stands alone, or with the name of another column."""
    subject = {word for word in said if word not in _DOUBTFUL and word not in _EMPTY}
    if "sd" not in said:  # SD 22 is a part of the Baltic
        subject = {word for word in subject if not (word.isdigit() and (len(word) == 1 or 80 <= int(word) < 100))}
    for synonyms in (known.INDEX, known.CATCH | known.LANDINGS | known.DISCARDS):
        if subject and subject <= synonyms:
            return any(synonyms & other for other in beside)
    return not subject or any(subject <= other for other in beside)
