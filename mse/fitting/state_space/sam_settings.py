"""A `Configuration` from SAM's own settings."""

import csv
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.fitting.state_space.configuration import Configuration
from mse.fitting.state_space.data import Data
from mse.support.errors import InputError

# Settings that change the model if any value is above the one given here, and what the assessment does instead.
_NOT_CARRIED = {
    "keyQpow": (-1, "indices as a power of abundance", "they are proportional"),
    "stockRecruitmentModelCode": (0, "the model of recruitment", "it is a random walk"),
    "fracMixF": (0, "heavy tails in the steps of F", "they are normal"),
    "fracMixN": (0, "heavy tails in the process error", "it is normal"),
    "fracMixObs": (0, "heavy tails in the observations", "they are lognormal"),
    "predVarObsLink": (-1, "variances that follow the predictions", "they are constant"),
    "fixVarToWeight": (0, "weights as fixed variances", "the sds are estimated"),
    "stockWeightModel": (0, "the model of stock weights", "they are known"),
    "catchWeightModel": (0, "the model of catch weights", "they are known"),
    "matureModel": (0, "the model of maturity", "it is known"),
    "mortalityModel": (0, "the model of M", "it is known"),
    "keyXtraSd": (-1, "extra sds for single observations", "there are none"),
    "logNMeanAssumption": (0, "predictions of N as its mean or mode", "they are its median"),
    "initState": (0, "a density for the first year's states", "they have none"),
}
_CARRIED = {"minAge", "maxAge", "maxAgePlusGroup", "keyLogFsta", "corFlag", "keyLogFpar", "keyVarF", "keyVarLogN"}
_CARRIED |= {"keyVarObs", "obsCorStruct", "keyCorObs", "noScaledYears", "keyScaledYears", "keyParScaledYA"}
_CARRIED |= {"fbarRange", "keyBiomassTreat", "obsLikelihoodFlag"}
_DETAILS = ("keyStockWeight", "keyCatchWeight", "keyMature", "keyMortality", "constRecBreaks")  # of models above


def read_settings(path: Path | str) -> dict[str, np.ndarray]:
    """From SAM's own file of "$name" and rows of values, or a table with columns setting, row, column and value."""
    try:
        lines = Path(path).read_text(encoding="utf-8-sig", errors="replace").splitlines()
        rows = _from_table(lines) if lines and "setting" in lines[0] and "," in lines[0] else _from_own_file(lines)
        settings = {name: _typed(np.array(values, dtype=str)) for name, values in rows.items()}
    except (OSError, KeyError, TypeError, ValueError, csv.Error) as error:
        raise InputError(f"{path} cannot be read as a SAM configuration: {error}") from None
    if not settings.keys() & _CARRIED:
        raise InputError(f"{path} holds none of SAM's settings, such as keyLogFsta.")
    return settings


def _from_table(lines: list[str]) -> dict[str, list[list[str]]]:
    cells: dict[str, dict[int, dict[int, str]]] = {}
    for each in csv.DictReader(lines):
        cells.setdefault(each["setting"], {}).setdefault(int(each["row"] or 1), {})[int(each["column"])] = each["value"]
    return {name: [[rows[i][j] for j in sorted(rows[i])] for i in sorted(rows)] for name, rows in cells.items()}


def _from_own_file(lines: list[str]) -> dict[str, list[list[str]]]:
    settings: dict[str, list[list[str]]] = {}
    rows: list[list[str]] = []
    for line in lines:
        words = line.partition("#")[0].replace('"', "").split()
        if words and words[0].startswith("$"):
            rows = settings[words[0][1:]] = []
        elif words:
            rows.append(words)
    return settings


def _typed(words: np.ndarray) -> np.ndarray:
    with suppress(ValueError):
        return np.where(np.isin(words, ("", "NA")), "nan", words).astype(float)
    return words


def from_sam(
    settings: Mapping[str, Any], data: Data, rows: Sequence[int] | None = None
) -> tuple[Configuration, list[str]]:
    """The configuration, and a phrase for each setting that cannot be carried. What is not set is SAM's default.

    rows: SAM's fleet, from 0, for each of the data's. By default they are the same. Plus groups are the data's own.
    """
    try:
        return _Translation(settings, data, rows).result()
    except InputError:
        raise
    except (ValueError, IndexError, TypeError, OverflowError) as error:
        raise InputError(f"SAM's settings do not suit the fleets and ages of {data}: {error}.") from None


class _Translation:
    def __init__(self, settings: Mapping[str, Any], data: Data, rows: Sequence[int] | None) -> None:
        self._given = {name: np.asarray(values) for name, values in settings.items() if np.size(values)}
        self._data, self._chosen = data, rows is not None
        self._rows = list(range(len(data.fleets)) if rows is None else rows)
        self._lost: list[str] = []

    def result(self) -> tuple[Configuration, list[str]]:
        given, data, ages = self._given, self._data, len(self._data.ages)
        for name, age in (("minAge", data.ages[0]), ("maxAge", data.ages[-1])):
            if name in given and given[name].flat[0] != age:
                raise InputError(f"SAM's {name} is {given[name].flat[0]:g}, but that of the data is {age}.")
        changes: dict[str, Any] = {"f_correlation": self._f_correlation()}
        for ours, name in (("catchability", "keyLogFpar"), ("observation_sd", "keyVarObs")):
            if name in given:
                changes[ours] = self._by_fleet(name, ages)
        for ours, name in (("f_states", "keyLogFsta"), ("f_sd", "keyVarF")):
            if name in given:
                changes[ours] = self._by_fleet(name, ages)[0]
        if "keyLogFsta" in given and (given["keyLogFsta"].reshape(-1, ages) >= 0).any(axis=1).sum() > 1:
            self._lost.append("several catch fleets (keyLogFsta): one is fitted, with the keys of the first")
        if "f_states" in changes:
            changes["f_sd"] = np.where(changes["f_states"] < 0, -1, changes.get("f_sd", 0))
        if "keyVarLogN" in given:
            changes["n_sd"] = given["keyVarLogN"].ravel()
        if "fbarRange" in given:
            changes["fbar_ages"] = tuple(map(int, given["fbarRange"].ravel()))
        if "keyScaledYears" in given and "keyParScaledYA" in given and np.any(given.get("noScaledYears", 1)):
            changes["scaled_years"] = tuple(map(int, given["keyScaledYears"].ravel()))
            changes["scales"] = given["keyParScaledYA"].reshape(-1, ages)
        changes["observation_correlation"] = self._observation_correlation()
        self._name_the_rest()
        configuration = replace(Configuration.default(data), **changes)
        configuration.check(data)
        return configuration, self._lost

    def _by_fleet(self, name: str, columns: int) -> np.ndarray:
        keys = np.atleast_2d(self._given[name]).astype(float)
        if keys.shape[1] != columns or (not self._chosen and len(keys) != len(self._rows)):
            wanted = f"{len(self._rows)} fleets and {columns} columns"
            raise InputError(f"SAM's {name} is {keys.shape[0]} by {keys.shape[1]}, but the data need {wanted}.")
        return np.nan_to_num(keys[self._rows], nan=-1)

    def _each_fleet(self, name: str, default: Any) -> list[Any]:
        return list(self._given[name].ravel()[self._rows]) if name in self._given else [default] * len(self._rows)

    def _f_correlation(self) -> int:
        flags = np.ravel(self._given.get("corFlag", 2))
        if (flag := int(flags[0])) not in (0, 1, 2):
            self._lost.append(f"corFlag {flag}: the correlation of the steps in F falls with distance, as in 2")
        return flag if flag in (0, 1, 2) else 2

    def _observation_correlation(self) -> np.ndarray:
        keys = np.full((len(self._rows), len(self._data.ages) - 1), -1.0)
        for number, structure in enumerate(self._each_fleet("obsCorStruct", "ID")):
            fleet = self._data.fleets[number]
            if structure == "AR" and "keyCorObs" in self._given:
                steps = self._data.columns(fleet)[:-1]
                keys[number, steps] = self._by_fleet("keyCorObs", keys.shape[1])[number, steps]
            elif structure != "ID":
                self._lost.append(f"obsCorStruct {structure} for {fleet.name}: its errors are independent")
        return keys

    def _name_the_rest(self) -> None:
        treatments, densities = self._each_fleet("keyBiomassTreat", 0), self._each_fleet("obsLikelihoodFlag", "LN")
        for fleet, treatment, density in zip(self._data.fleets, treatments, densities, strict=True):
            if fleet.kind == "ssb" and treatment > 0:
                self._lost.append(f"keyBiomassTreat {treatment:g} for {fleet.name}: it is an index of SSB")
            if density != "LN":
                self._lost.append(f"obsLikelihoodFlag {density} for {fleet.name}: it is lognormal")
        for name, values in self._given.items():
            if name in _NOT_CARRIED:
                off, what, instead = _NOT_CARRIED[name]
                if (values.astype(float) > off).any() or (off == 0 and (values.astype(float) < 0).any()):
                    self._lost.append(f"{what} ({name}): {instead}")
            elif name not in _CARRIED and not name.startswith(_DETAILS):
                self._lost.append(f"{name}, which is not known here: it is ignored")
