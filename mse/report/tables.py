"""The tables that describe a study and its run, for the report and the exports."""

import json
from collections.abc import Callable

import pandas as pd
import xarray as xr

from mse.analysis.parts import TOTAL, having, of_part, parts_of
from mse.analysis.summary import about, caveats, failures, labels, statistic_names
from mse.engine.results.store import record


def definitions(results: xr.Dataset) -> pd.DataFrame:
    parts = ["units", "better", "definition"]
    rows = [(name, *(about(results, name, part) for part in parts)) for name in statistic_names(results)]
    return pd.DataFrame(rows, columns=["statistic", *parts])


def procedures(results: xr.Dataset) -> pd.DataFrame:
    """Each rule's class and control parameters, or its function's name."""
    rows, rules = [], record(results, "settings")["procedures"]
    for label, control in zip(labels(results, "procedure"), results.control.values, strict=True):
        rule = rules[label]
        settings = dict(rule) if isinstance(rule, dict) else {"type": rule}
        kind = settings.pop("type")
        written = ", ".join(f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in settings.items())
        rows.append((label, str(control), kind, written))
    return pd.DataFrame(rows, columns=["procedure", "control", "rule", "parameters"])


def operating_models(results: xr.Dataset) -> pd.DataFrame:
    """A row for each OM; where there are several stocks, one for each of them and one for the total."""
    names, stocks, tables = ["om_set", "om_weight", "om_draws"], parts_of(results, "stock"), []
    for part in [*stocks, TOTAL]:
        columns: dict[str, object] = {"om": labels(results, "om")}
        columns |= {name.removeprefix("om_"): results[name].values for name in names}
        columns |= {"stock": "(total)" if part == TOTAL else part[1]} if stocks else {}
        columns |= {name: of_part(results, part)[name].values for name in ("B0", "MSY", "B_MSY", "F_MSY")}
        columns |= {name: results[f"om_{name}"].values for name in ("basis", "tac_on") if f"om_{name}" in results}
        tables.append(pd.DataFrame(columns)[having(results, part)])
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def flags(results: xr.Dataset) -> pd.DataFrame:
    """Replicate-years and replicates flagged, where there are any."""
    table = results[["flagged_years", "flagged_replicates"]].astype(int).to_dataframe(["om", "procedure", "flag"])
    return table[table.flagged_years > 0].reset_index()


def diagnostics(results: xr.Dataset) -> pd.DataFrame:
    rows = [
        (om, name, value)
        for om, fit in record(results, "fits").items()
        if om in labels(results, "om")
        for name, value in [("method", fit["method"]), *fit["diagnostics"].items()]
    ]
    return pd.DataFrame(rows, columns=["om", "diagnostic", "value"])


def notes(results: xr.Dataset) -> pd.DataFrame:
    """All that a reader must be told: warnings of fits, rules that raised, and notes."""
    warnings, remarks = caveats(results)
    raised = [f"{label} raised an error {record(results, 'failures')[label]}" for label in failures(results)]
    kinds = {"warning": warnings, "failure": raised, "note": remarks}
    return pd.DataFrame([(kind, text) for kind, texts in kinds.items() for text in texts], columns=["kind", "text"])


def provenance(results: xr.Dataset) -> pd.DataFrame:
    settings = record(results, "settings")
    rows = {
        "study": results.attrs["title"],
        "command": results.attrs.get("command", "mse.run, from Python"),
        "seed": results.attrs["seed"],
        "replicates": results.sizes["replicate"],
        **{name: settings[name] for name in ("years", "interval", "lag", "noise")},
        **({"monitoring": "; ".join(settings["monitoring"])} if settings.get("monitoring") else {}),
        **{f"version of {name}": version for name, version in record(results, "versions").items()},
        **{f"hash of the data of {om}": digest for om, digest in record(results, "input_hashes").items()},
    }
    return pd.DataFrame([(name, str(value)) for name, value in rows.items()], columns=["item", "value"])


TABLES: dict[str, Callable[[xr.Dataset], pd.DataFrame]] = {
    each.__name__: each for each in (notes, definitions, procedures, operating_models, flags, diagnostics, provenance)
}
