"""Finding the assessment among a file's objects, and whatever else there belongs to it."""

import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.support.errors import InputError
from mse.tables.sources import key
from operating_models.importers.history import Remarks
from operating_models.importers.ices.r.flindex import is_index, read_indices
from operating_models.importers.ices.r.flstock import FLStock, has_estimates, is_stock
from operating_models.importers.ices.r.objects import RValue
from operating_models.importers.ices.r.sam import SamFit, is_sam, summary_of
from operating_models.importers.ices.source import POINTS, Source, SurveyAtAge

DEEPEST, WIDEST = 6, 20_000  # the levels of lists within lists that are searched, and the objects at each
_INDICES_BESIDE = r"[._ -]?(indices|index|idx|tun)\.(rdata|rda|rds)"


class Found(NamedTuple):
    """An object, with those that hold it, the outermost first."""

    value: RValue
    holders: tuple[RValue, ...]


def read_source(path: Path, remarks: Remarks, *, name: str | None = None, indices: Path | None = None) -> Source:
    """The FLStock or SAM fit in a file, or the one called `name`. A file of `indices` replaces its own surveys.

    Its summary's SSB is numbers times weights, in the units of its tables.
    """
    objects = _all_objects(path)
    with np.errstate(all="ignore"):
        chosen = _assessment(path, objects, name, remarks)
        source = SamFit(chosen.value, remarks).source() if is_sam(chosen.value) else _stock(chosen, objects, remarks)
        if indices is not None:
            source.surveys = read_surveys(indices, remarks)
        elif not source.surveys and is_stock(chosen.value):
            source.surveys = _own_surveys(chosen, objects, remarks) or _surveys_beside(path, remarks)
        source.points = _reference_points(chosen, objects, remarks)
    return source


def read_surveys(path: Path, remarks: Remarks) -> list[SurveyAtAge]:
    """Every FLIndex in a file."""
    objects = _all_objects(path)
    if not (found := [each.value for each in objects if is_index(each.value)]):
        raise InputError(f"{path} holds no FLIndex or FLIndices. {_contents(objects)}")
    with np.errstate(all="ignore"):
        return read_indices(found, remarks)


def _all_objects(path: Path) -> list[Found]:
    """The outermost first."""
    level, objects = [Found(each, ()) for each in RValue.read(path)], []
    for _ in range(DEEPEST):
        objects += level
        inner = (Found(part, (*holders, value)) for value, holders in level for part in _inside(value))
        level = list(islice(inner, WIDEST))
    return objects


def _inside(value: RValue) -> list[RValue]:
    if is_sam(value) or is_index(value) or "data.frame" in value.classes:
        return []
    slots = [each for name, each in value.slots.items() if name not in ("names", "dim", "dimnames", "class")]
    return [each for each in (*(part for _, part in value.parts), *slots) if each.slots or each.is_list]


def _assessment(path: Path, objects: list[Found], name: str | None, remarks: Remarks) -> Found:
    every = [each for each in objects if is_sam(each.value) or is_stock(each.value)]
    if not every:
        raise InputError(f"{path} holds no FLStock and no SAM fit. {_contents(objects)}")
    candidates = every if name is None else _named(every, name)
    if not candidates:
        raise InputError(f"{path} holds no FLStock or SAM fit called {name!r}. It has {_listed(every)}.")
    candidates = [each for each in candidates if is_sam(each.value) or has_estimates(each.value)] or candidates
    # Runs in a list, such as a retrospective analysis, give way to one that stands alone.
    outermost = [each for each in candidates if len(each.holders) == len(candidates[0].holders)]
    if not all(_same_numbers(each.value, outermost[0].value) for each in outermost[1:]):
        raise InputError(f"{path} holds several assessments: {_listed(outermost)}. Choose one with --name.")
    # SAM's own fit has the uncertainty that an FLStock made from it lacks.
    fits = [each for each in outermost if is_sam(each.value)] or [
        each for each in candidates if is_sam(each.value) and _same_numbers(each.value, outermost[0].value)
    ]
    chosen = next((each for each in outermost if _has_iterations(each.value)), (fits or outermost)[0])
    if name is None and (others := [each for each in every if each is not chosen]):
        remarks.notes.append(f"{chosen.value.name} is read, and not {_listed(others)}. --name chooses another.")
    return chosen


def _named(objects: list[Found], name: str) -> list[Found]:
    """By the whole name, or failing that by any of its parts."""
    whole = [each for each in objects if each.value.name == name]
    return whole or [
        each
        for each in objects
        if name in (*re.split(r"[$@]", each.value.name), *(x.name for x in each.holders), each.value.slot("name").text)
    ]


def _has_iterations(value: RValue) -> bool:
    return value.slot("stock.n").array.shape[5:] > (1,)


def _same_numbers(one: RValue, other: RValue) -> bool:
    """Whether the estimates of N agree over the years that both have, of which one may have two more."""
    a, b = (np.exp(x["pl"]["logN"].array) if is_sam(x) else x.slot("stock.n").array for x in (one, other))
    if min(a.ndim, b.ndim) < 2 or len(a) != len(b) or abs(a.shape[1] - b.shape[1]) > 2:
        return False
    a, b = (x[:, : min(a.shape[1], b.shape[1])].reshape(len(x), min(a.shape[1], b.shape[1]), -1) for x in (a, b))
    return a.shape == b.shape and bool((a > 0).any()) and np.allclose(a, b, rtol=1e-4, equal_nan=True)


def _stock(chosen: Found, objects: list[Found], remarks: Remarks) -> Source:
    """With the N and F of a fit beside it if it has none, and with an FLSAM's sds."""
    stock = chosen.value
    fits = [each for each in objects if not is_stock(each.value) and has_estimates(each.value)]
    fits = [each for each in fits if len(each.holders) == len(fits[0].holders)]
    borrowed = None
    if not has_estimates(stock) and len(fits) > 1:
        raise stock.error(
            f"has no estimates of N and F, and there are several fits: {_listed(fits)}. In R, add one to it"
        )
    if not has_estimates(stock) and fits:
        borrowed = fits[0].value
        remarks.notes.append(f"{stock.name} has no estimates of N and F, so they are those of {borrowed.name}.")
    source = FLStock(stock, remarks, borrowed).source()
    for fit, _ in fits:
        if "FLSAM" in fit.classes and source.uncertainty is None and (borrowed or _same_numbers(fit, stock)):
            _add_sds(source, fit)
    return source


def _add_sds(source: Source, fit: RValue) -> None:
    table, labels = fit.slot("params"), fit.slot("stock.n").dimnames
    if len(labels) < 2 or not all(re.fullmatch(r"\d{4}", each) for each in labels[1]) or "numbers" not in source.tables:
        return
    names, values = table["name"].texts, table["value"].vector
    summary = summary_of(np.array(labels[1], dtype=np.int64), names, values, table["std.dev"].vector)
    if "ssb" in summary:
        source.summary["ssb"] = summary["ssb"]
    sds = np.exp([value for name, value in zip(names, values, strict=False) if name == "logSdLogN"])
    _, keys = np.unique(fit.slot("control").slot("logN.vars").vector, return_inverse=True)
    if len(keys) == len(source.tables["numbers"].ages) and keys.max() + 1 == len(sds) and (sds < 3).all():
        source.process_error = np.append(0.0, sds[keys][1:])


def _belonging(
    chosen: Found, objects: list[Found], wanted: Callable[[RValue], bool]
) -> tuple[list[Found], list[Found]]:
    """The wanted objects that go with the assessment, and those that may be another stock's."""
    found = [each for each in objects if wanted(each.value)]
    stocks = [each for each in objects if is_stock(each.value) or is_sam(each.value)]
    rivals = [each for each in stocks if len(each.holders) == len(chosen.holders) and each is not chosen]
    rivals = [each for each in rivals if has_estimates(each.value) and not _same_numbers(each.value, chosen.value)]
    ours = _words(chosen)
    theirs, kept, others = [_words(each) for each in rivals], list[Found](), list[Found]()
    for each in found:
        words = _words(each)
        (kept if all(len(words & ours) > len(words & rival) for rival in theirs) else others).append(each)
    return kept, others


def _words(found: Found) -> set[str]:
    """Those of its name in R: cod$stk goes with cod$idx, and NSH with NSH.tun."""
    return set(re.findall(r"[^\W_]+", found.value.name.lower()))


def _own_surveys(chosen: Found, objects: list[Found], remarks: Remarks) -> list[SurveyAtAge]:
    kept, others = _belonging(chosen, objects, is_index)
    if others and not kept:
        remarks.notes.append(
            f"The indices {_listed(others)} are left out, since they may be another stock's. To use some, save them "
            "in a file of their own and give it with --indices."
        )
    return read_indices([each.value for each in kept], remarks)


def _surveys_beside(path: Path, remarks: Remarks) -> list[SurveyAtAge]:
    """Those of a file that is named for the stock's, as ple4.indices.RData is for ple4.RData."""
    pattern = re.compile(re.escape(path.stem) + _INDICES_BESIDE, re.I)
    for file in sorted(each for each in path.parent.iterdir() if pattern.fullmatch(each.name)):
        try:
            surveys = read_surveys(file, remarks)
        except InputError as cause:
            remarks.notes.append(f"No indices are read from the file beside the stock's. {cause}")
        else:
            remarks.notes.append(f"The indices are those of {file.name}, which lies beside the stock's file.")
            return surveys
    return []


def _points_in(value: RValue) -> dict[str, float]:
    """Those of an FLPar, a named vector or a list. An FLPar's iterations give their median."""
    entries = {name: part.vector for name, part in value.parts if len(part.vector) == 1} if value.names else {}
    if "FLPar" in value.classes and value.dimnames and value.array.ndim == 2:
        entries = dict(zip(value.dimnames[0], value.array, strict=False))
    elif value.names and not value.parts:
        entries = dict(zip(value.names, value.vector[:, None], strict=False))
    medians = {key(name): float(np.median(values)) for name, values in entries.items() if len(values)}
    return {
        point: medians[each]
        for point, spellings in POINTS.items()
        for each in spellings
        if 0 < medians.get(each, 0) < np.inf
    }


def _reference_points(chosen: Found, objects: list[Found], remarks: Remarks) -> dict[str, float]:
    """The assessment's own, as an FLStockR has them, or else those of the one such object that belongs to it."""
    kept, _ = _belonging(chosen, objects, lambda value: bool(_points_in(value)))
    kept = [each for each in kept if chosen.value in each.holders] or kept
    if any(_points_in(each.value) != _points_in(kept[0].value) for each in kept):
        remarks.notes.append(f"No reference points are read, since {_listed(kept)} give different ones.")
    elif kept:
        remarks.notes.append(f"The reference points are those of {kept[0].value.name}.")
        return _points_in(kept[0].value)
    return {}


def _listed(objects: list[Found], most: int = 8) -> str:
    names = ", ".join(each.value.name for each in objects[:most])
    return names + f" and {len(objects) - most} more" * (len(objects) > most)


def _contents(objects: list[Found]) -> str:
    outer = [each.value for each in objects if not each.holders]
    described = [each.name + "".join(f" ({name})" for name in each.classes[:1]) for each in outer[:8]]
    return f"It has {', '.join(described) or 'nothing'}{' and more' * (len(outer) > 8)}."
