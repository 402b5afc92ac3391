"""Every real source, imported as it was saved and run under its starter study. It prints docs/importing.md's table.

python -m tests.operating_models.importers.agreement ../shared/external [OUT [NAME ...]]
"""

import re
import runpy
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import mse
from mse.tables.observed import read_for_advice
from operating_models.importers import ices, ss3

REPLICATES = 100
ICES_SOURCES = ("ices/*", "flr/ple4.RData", "flr/ple4sex.RData", "eqsim/cod_FLStock.RData", "sam/*/*.RData")
# Each column is the worst of the checks whose names match.
COLUMNS = {
    "SSB": r"^(Replayed )?SSB, worst",
    "B0": r"^(B0.* on the .*settings|Virgin SSB)",
    "Yield": r"^(MSY|Yield).* on the .*settings",
    "Forecast": r"^Forecast SSB(?! as projected)",
}


def sources(external):
    yield from ((ss3, path) for path in sorted((external / "ss3").iterdir()) if path.is_dir())
    yield from ((ices, path) for pattern in ICES_SOURCES for path in sorted(external.glob(pattern)))


def _worst(comparisons, pattern):
    found = [each for each in comparisons if re.search(pattern, each.quantity)]
    if not found:
        return ""
    worst = max(found, key=lambda each: abs(each.difference))
    return f"{abs(worst.difference):.2%}" + " (fails)" * worst.failed + " (no limit)" * (worst.limit is None)


def _pair(comparisons, pattern):
    found = next((each for each in comparisons if re.search(pattern, each.quantity)), None)
    return (
        f"{found.source:.3f}, {found.imported:.3f}" + " (set)" * ("by construction" in found.quantity) if found else ""
    )


def row(name, imported):
    checks, stock = imported.comparisons, imported.model.stock
    cells = [name, *(_worst(checks, pattern) for pattern in COLUMNS.values()), _pair(checks, r"^Depletion")]
    return [*cells, stock.basis, str(stock.fit.diagnostics["uncertainty"]), _pair(checks, r"^CV of SSB")]


def reads_back(model, folder):
    """Whether `mse advise` finds the OM's own data in the tables that its import wrote."""
    known = model.stock.counted
    data, _, reader = read_for_advice(folder / "advice_data", known, landed=model.tac_on == "landings")
    pairs = [(data.catch, known.catch), (data.index, known.index)]
    found = {(each.kind, each.name): each for kind in ("ages", "survey", "biology") for each in reader.read(kind)}
    pairs += [(found[each.kind, each.name].values, each.values) for each in known.samples if each.kind != "lengths"]
    same = all(a.shape == b.shape and np.allclose(a, b, rtol=1e-12, atol=0, equal_nan=True) for a, b in pairs)
    return same and (data.fleets, data.series) == (known.fleets, known.series)


def risks(imported, folder):
    """The range over the starter's rules of its first risk."""
    imported.write(folder, overwrite=True, figures=False)
    results = mse.run(runpy.run_path(str(folder / "study.py"))["study"](), replicates=REPLICATES, jobs=1)
    name = next(name for name in results.statistic.values if "risk" in name)
    means = results.performance.sel(statistic=name).mean(["om", "replicate"])
    assert results.depletion.notnull().all()
    return f"{name} {float(means.min()):.2f}-{float(means.max()):.2f}"


def main(external, out, names):
    print("| Source |", " | ".join([*COLUMNS, "Depletion", "Basis", "Uncertainty", "CV of last SSB"]), "|")
    print("|---" * (len(COLUMNS) + 5) + "|")
    failed = 0
    for importer, path in sources(external):
        name = path.parent.name if path.parent.parent.name == "sam" else path.stem
        if names and name not in names:
            continue
        began = time.process_time()
        imported = importer.import_stock(path)
        seconds = time.process_time() - began
        print("|", " | ".join(row(f"`{name}`", imported)), "|", flush=True)
        misses = [each.quantity for each in imported.comparisons if each.failed]
        risk = risks(imported, out / name)
        misses += [] if reads_back(imported.model, out / name) else ["advice_data"]
        print(f"{name}: {seconds:.0f} s; {risk}; failed: {misses}", file=sys.stderr)
        failed += bool(misses)
    return failed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2] if len(sys.argv) > 2 else scratch), sys.argv[3:]))
