"""The time of each kind of fit."""

import os
import tempfile
import time
from collections.abc import Iterator
from unittest import mock

from operating_models.fitted import Assessment
from scenarios import bluefin, squid, squid_2006
from scenarios.templates.age import study as age
from scenarios.templates.production import study as production


def each_fit() -> Iterator[str]:
    """Seconds from an empty cache, JAX's compilation included."""
    recipes: dict[str, Assessment] = {
        **{f"bluefin {label}": bluefin.assessments()[label] for label in ("RC", "S1", "S2a")},
        "squid 2019*, NUTS": squid.assessments()["2019*"],
        "squid 2006 h0.70, NUTS": squid_2006.study().operating_models["h0.70"],
        "example at age": age.study().operating_models["base"],
        "example production": production.study().operating_models["base"],
    }
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, MSE_CACHE=empty):
        for name, recipe in recipes.items():
            began = time.perf_counter()
            recipe.solution()
            yield f"{name}: {time.perf_counter() - began:.0f} s"
