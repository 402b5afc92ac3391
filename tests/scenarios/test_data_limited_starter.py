from dataclasses import replace

import mse
from scenarios.templates.data_limited import study as starter


def test_the_starter_tells_its_rules_apart():
    results = mse.run(replace(starter.study(), replicates=16), jobs=1)
    assert results.procedure.values.tolist() == ["no_fishing", "rfb", "rb", "chr", "lbspr"]
    catch = results.catch.mean(["om", "replicate"])
    # rb cuts its advice by the 30% that it may, every second year.
    assert catch.sel(procedure="rb")[-1] < 0.1 * catch.sel(procedure="rb")[0]
    for one, other in [("rfb", "chr"), ("rfb", "lbspr"), ("chr", "lbspr")]:
        assert abs(catch.sel(procedure=one) / catch.sel(procedure=other) - 1).max() > 0.2
    assert not results.flagged_years.sel(flag=["invalid_advice", "estimator_failed"]).any()
