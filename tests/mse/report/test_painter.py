import sys

import mse
from mse.report import painter
from mse.report.figures import pictures
from tests.mse.report import samples


def painted(path, monkeypatch, script_loads_matplotlib=False):
    monkeypatch.setattr(painter, "_cores", lambda: 2)
    with painter.Painter(wanted=True) as second, monkeypatch.context() as patch:
        if not script_loads_matplotlib:
            patch.delitem(sys.modules, "matplotlib")
        second.begin(path)
        return second.pictures()


def test_the_second_process_draws_the_same_bytes(tmp_path, monkeypatch):
    path = samples.run(samples.lone(), tmp_path / "é x", trajectories=False)
    with mse.open_results(path) as results:
        assert painted(path, monkeypatch) == dict(pictures(results))


def test_it_leaves_the_drawing_to_the_caller_if_it_fails(tmp_path, monkeypatch):
    assert painted(tmp_path / "absent.nc", monkeypatch) is None


def test_a_script_that_may_have_styled_matplotlib_draws_its_own(tmp_path, monkeypatch):
    path = samples.run(samples.lone(), tmp_path)
    assert painted(path, monkeypatch, script_loads_matplotlib=True) is None
