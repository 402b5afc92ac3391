"""What the files of an assessment are called, and where in a TAF folder they lie."""

import re
from pathlib import Path
from typing import NamedTuple

from mse.tables.sources import key

TABLES = (".csv", ".tsv", ".xlsx", ".xlsm")
TEXT = (".txt", ".dat", ".low", ".tun", ".idx", ".ind", ".vpa", ".prn", "")
R_FILES = (".rdata", ".rda", ".rds")

# The earlier place has the better claim. The tables of report/ are rounded and trimmed for print.
PLACES = (
    *(".", "output", "output/*", "data", "data/*", "model", "model/*", "input", "db", "run", "res", "baserun"),
    *(
        f"{top}/{rest}"
        for rest in ("data", "data/*", "initial/data", "initial/data/*")
        for top in ("boot", "bootstrap")
    ),
    *("begin/data", "report"),
)
# Within a place the lowest rank wins.
AS_ASSESSED, TABLE, FULL, VARIANT, LISTED, NAMED, CODED = range(7)


class Role(NamedTuple):
    """What a file may be called: as a table, as a Lowestoft file, and by SAM, whose files all have the same code."""

    tables: str = ""
    names: str = ""
    sam: str = ""
    codes: tuple[int | str, ...] = ()


ROLES = {
    "numbers": Role("natage n_at_age n stock_n naa nay ntable numbers stock_numbers numbers_at_age", "n", "", (13, 28)),
    "fishing mortality": Role("fatage f_at_age f harvest faa fay faytable fishing_mortality", "f", "", (12, 27)),
    "natural mortality": Role("natmort m_at_age m natmor nm natural_mortality", "natmor", "nm", (5,)),
    "stock weights": Role("wstock stock_wt west sw stock_weights", "west", "sw", (4,)),
    "maturity": Role("maturity mat matprop mo propmat maturity_at_age", "matprop", "mo", (6,)),
    "F before spawning": Role("propf harvest_spwn fprop pf", "fprop", "pf", (7,)),
    "M before spawning": Role("propm m_spwn mprop pm", "mprop", "pm", (8,)),
    "catch weights": Role("wcatch catch_wt weca cw catch_weights", "weca", "cw", (26,)),
    "catch numbers": Role("catage catch_n canum cn caa catch_at_age catch_numbers", "canum", "cn", (25,)),
    "catch tonnes": Role("", "caton", "", (24,)),
    "landings weights": Role("wlandings landings_wt weland lw", "weland", "lw", (3,)),
    "landings numbers": Role("latage landings_n lanum", "lanum", "", (2,)),
    "landings tonnes": Role("", "laton", "", (1,)),
    "discards weights": Role("wdiscards discards_wt wedis dw", "wedis", "dw", (23,)),
    "discards numbers": Role("datage discards_n disnum", "disnum", "", (22,)),
    "discards tonnes": Role("", "diston", "", (21,)),
    "landed fraction": Role("landfrac lf landed_fraction", "", "lf"),
    "catch multiplier": Role("multiplier catch_multiplier"),
    "totals": Role("catch_obs df_catch_obs catch_sop catch catches caton"),
    "surveys": Role("", "fleet surveys tun tuning", "survey", ("surveys",)),
    "survey times": Role("surveytime surveytimes"),
    "summary": Role("summary sag sag_summary stock_summary assessment_summary summary_sag"),
    "reference points": Role("refpts reference_points ref_points refpoints"),
}
_BY_TABLE = {key(name): role for role, own in ROLES.items() for name in own.tables.split()}
_OF_A_RUN = ("natage", "fatage", "summary")  # natage_sf and natage_mf are those of two runs
_NOT_A_RUN = r"fit|res|resid\w*|sd|se|cv|var|log|lo|low|hi|high|lower|upper|ci|retro|forecast|stf|old|prev\w*|detail"
_SURVEY = r"survey|ibts|bts|bits|evhoe|heras|acoustic|[cl]pue|index|indices|idx|id[_.]|tun"
_NOT_A_SURVEY = r"(.*[_.])?(cv|sd|se|var|sigma|weights?|wt|res|resid\w*|fit|full|neff|timing)([_.].*)?"


def table_role(file: Path) -> tuple[str, int] | None:
    if file.suffix.lower() not in TABLES:
        return None
    words = re.split(r"[-_. ]+", file.stem.lower())
    words = [word for word in words if word not in ("tab", "table")] or words
    whole = key("".join(words))
    for ending, rank in (("", TABLE), ("asassessed", AS_ASSESSED), ("full", FULL)):
        if whole.endswith(ending) and (role := _BY_TABLE.get(whole.removesuffix(ending))):
            return role, rank
    if words[0] in _OF_A_RUN and len(words) == 2 and not re.fullmatch(_NOT_A_RUN, words[1]):
        return _BY_TABLE[words[0]], VARIANT
    if whole.endswith(("refpts", "refpoints")):  # after the stock's code
        return "reference points", VARIANT
    return None


def is_survey_table(file: Path) -> bool:
    stem = file.stem.lower()
    return bool(re.match(_SURVEY, stem)) and not re.fullmatch(_NOT_A_SURVEY, stem)


def lowestoft_role(file: Path, kind: int | str | None) -> tuple[str, int] | None:
    """By name if that is a usual one, since codes are often copied from file to file, and otherwise by code."""
    stem = file.stem.lower()
    coded = next((role for role, own in ROLES.items() if kind in own.codes), None)
    for role, own in ROLES.items():
        if own.sam and stem == own.sam:
            return role, NAMED
        names = own.names.split()
        if stem in names or (kind is not None and re.split(r"[-_ .]", stem)[-1] in names):
            # The oldest files say "catch" and hold the landings, with any discards in files of their own.
            return coded if coded == role.replace("catch", "landings") else role, NAMED
    return (coded, CODED) if coded else None


def how_to_supply(role: str) -> str:
    own = ROLES[role]
    tables = " or ".join(f"{name}.csv" for name in own.tables.split()[:2])
    files = " or ".join([*(f"{name}.txt" for name in own.names.split()), *([f"{own.sam}.dat"] if own.sam else [])])
    return f"a table {tables}, or a Lowestoft file {files}"
