"""The words that working groups put over their columns, in lower case and without accents."""

import re
import unicodedata


def plain(label: str) -> str:
    """Without accents."""
    return "".join(each for each in unicodedata.normalize("NFKD", label) if not unicodedata.combining(each))


def listing(names: str) -> tuple[str, ...]:
    return tuple(plain(names).split())


def _set(names: str) -> frozenset[str]:
    return frozenset(listing(names))


# Names that count even when run together with others, as in "totalcatch" or in Japanese.
_STEMS = re.compile(
    r"((?:by)?catch(?:es|ability|ers?)?|[cl]pue|index(?:es)?|surveys?|landings|discards|effort|biomass[ae]?|"
    r"total(?:es|e|t|s)?|漁獲量|渔获量|水揚量|指数|努力量|合計|合计|千)"
)


def words(label: str) -> list[str]:
    """CatchTrawl2 and "catch, trawl (2)" both give catch, trawl and 2."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain(label)).casefold()
    return re.findall(r"[^\W\d_]+|\d+|%", _STEMS.sub(r" \1 ", spaced))


CATCH = _set("""
    catch catches yield yields harvest removal removals captura capturas capture captures prise prises cattura catture
    fang fange fangst fangster fangstmengde fangmenge vangst vangsten afli saalis połowy вылов улов 漁獲量 渔获量 obsc
""")
LANDINGS = _set("""
    landing landings landed retained desembarque desembarques desembarcos debarquement debarquements anlandung
    anlandungen aanvoer aanlandingen landinger landningar sbarchi sbarcato 水揚量
""")
DISCARDS = _set(
    "discard discards discarded descarte descartes rejet rejets rejeicoes ruckwurf ruckwurfe utkast udsmid scarti"
)
FURTHER_CATCH = _set("bycatch bycatches unallocated unreported misreported iuu bms")
TOTAL = _set("""
    total totals tot totale totales totalt totaal totaux totais sum summe summa suma somme soma som gesamt insgesamt
    subtotal ialt samtals alls yhteensa razem всего итого 合計 合计
""")
ALL = _set("all overall combined annual alle tous toutes todos todas ensemble")  # a total only when it stands alone
AVERAGE = _set("mean average avg median min max minimum maximum moyenne media promedio mittelwert")
SURVEY = _set("survey surveys campagne campana tokt acoustic")
INDEX = SURVEY | _set("""
    cpue lpue wpue npue cpua pue index indexes indices indice indeks indicador abundance abundancia abondance
    abbondanza abundanz density visitala obsi индекс 指数
""")
UNSTANDARDISED = _set("nominal nominale geom geomean raw unstandardised unstandardized unstd arithmetic")
ESTIMATE = _set("biomass biomasa biomasse biomassa ssb tsb stocksize spawners recruits recruitment rec")
GEARS = _set("""
    trawl trawls trawler trawlers net nets gillnet gillnets longline longlines line lines handline seine seines seiners
    pot pots trap traps dredge jig troll baitboat harpoon arrastre palangre cerco chalut filet senne
""")
OTHER_FLEETS = _set("""
    other others otros autres misc unknown artisanal industrial commercial recreational sport foreign domestic inshore
    offshore coastal
""")
# Words that tell one version of the catch from another, and not one fleet from another.
VERSION = _set("official officiel oficial ices wg fao estimate estimates estimated est reported nominal obs observed")

ERROR, LIMIT, QUOTA, EFFORT = "an error", "a confidence limit", "a quota", "effort"
COUNT, MODEL, OTHER = "a count", "a model's output", "neither a catch nor an index"
# Any heading with one of these is neither a fleet nor an index.
NEVER = {
    ERROR: _set("cv cvs logse lnse logsd sdlog selog sigma stdev stddev stderr variance error errors deviation"),
    LIMIT: _set("lci uci lcl ucl lwr upr confidence quantile percentile"),
    QUOTA: _set("""
        tac tacs tacc quota quotas quoten cuota cuotas kvote kvot kvoti aflamark advice advised abc acl ofl allowable
        allocation agreed recommended ceiling
    """),
    EFFORT: _set("effort efforts esfuerzo esforco sforzo aufwand innsats indsats inspanning 努力量"),
    COUNT: _set("""
        records nrec nobs nsamp nsets ntrips nhauls ntows nhooks nboats samples stations hauls tows observations
        licences licenses permits
    """),
    MODEL: _set("""
        fbar ffull fmsy bmsy msy blim bpa btrigger mortality depletion predicted pred fitted residual residuals
        catchability exploitation steepness pressure
    """),
    OTHER: _set("""
        price prices prix precio preis revenue usd eur euro euros gbp nok temperature sst salinity latitude longitude
        percent percentage pct % proportion share ratio cumulative caa
    """),
}
# These may also be part of a name, as in "high seas", "small vessels" or "SE Asia".
PERHAPS = {
    ERROR: _set("se sd std err var sem"),
    LIMIT: _set("""
        low high lo hi lower upper min max minimum maximum ci cl inf sup inferior superior inferieur superieur bound
    """),
    QUOTA: _set("limit limits target cap"),
    EFFORT: _set("days hours hrs hooks sets trips kw dias jours horas heures tage anzuelos mareas"),
    COUNT: _set("""
        n no nb num count vessels nvessels boats ships fishers fishermen sample barcos buques embarcaciones navires
        bateaux schiffe boote fartøy
    """),
    OTHER: _set("log ln length depth temp rate fit"),
}
# These mean something only as a whole heading: "Area 1" may be a fleet.
ALONE = _set("""
    area region zone division subarea month quarter season time timing date id code flag status unit units age sex lat
    lon timei timec assessmentyear assessmentkey stockid
""")
# Symbols, which could as well be the codes of countries or gears.
SYMBOLS = {"c": "catch", "ct": "catch", "i": "index", "it": "index", "bt": "index", "u": "index"}
SYMBOLS |= {"b": "estimate", "r": "estimate", "f": MODEL, "m": MODEL, "z": MODEL, "hr": MODEL, "e": EFFORT}

TONNES = _set("t mt ton tons tonne tonnes tonnen tonn toneladas tonelada tonnellate tm tlw トン 吨 т тонн")
OTHER_UNITS = _set("""
    kg kgs kilo kilos kilogram kilograms kilogrammes kilogramos kt kton ktons ktonnes kilotonnes kilotons grams lb lbs
    klb mlb pounds cwt quintals quintales number numbers nos nombre numero anzahl individuals pieces thousand thousands
    million millions mill milliers tausend tsd tusen 千 кг тыс
""")
FILLERS = _set("""
    of in the and by per for at de del des du en la le y og und active fishing fished grand metric live weight wt dead
    fleet fleets gear gears countries areas year yr value values data size sea standard
""")
