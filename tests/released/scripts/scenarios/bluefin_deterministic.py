"""Eastern Atlantic bluefin tuna: constant catches with no noise, as in Figure 7 of the paper."""

from dataclasses import replace
from pathlib import Path

import mse
from scenarios import bluefin


def study(data: Path = bluefin.DATA) -> mse.Study:
    base = bluefin.study(data)
    constant = {label: rule for label, rule in base.procedures.items() if label.startswith("constant")}
    return replace(base, name="bluefin_deterministic", procedures=constant, noise=False, replicates=1)


if __name__ == "__main__":
    mse.main(study)
