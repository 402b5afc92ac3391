"""Print every benchmark, or those named: python -m benchmarks loop squid."""

import os
import platform
import sys

from benchmarks import (
    data_limited,
    exploring,
    fits,
    full_assessment,
    loops,
    reference_points,
    release,
    scale,
    state_space,
    structured,
)

BENCHMARKS = {
    "loop": loops.bluefin_loop,
    "release": release.plain_loop,
    "squid": loops.squid_loop,
    "structured": structured.iccat_loop,
    "tuning": loops.tuning,
    "explore": exploring.one_change,
    "model_based": loops.model_based,
    "lengths": data_limited.length_rules,
    "reference_points": reference_points.full_size,
    "state_space": state_space.warm_refits,
    "full_assessment": full_assessment.cod_in_loop,
    "fits": fits.each_fit,
    "command": release.cached_run,
    "report": scale.report,
    "workers": scale.workers,
    "memory": scale.memory,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"Unknown benchmark {unknown.pop()!r}. Choose from: {', '.join(BENCHMARKS)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}")
        for line in BENCHMARKS[name]():
            print(f"  {line}", flush=True)
