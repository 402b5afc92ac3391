import pytest

from mse.report import page


@pytest.fixture
def no_figures(monkeypatch, tmp_path):
    """A report is then only its page, and one with no folder given goes under `tmp_path`."""
    monkeypatch.setattr(page, "write_figures", lambda *_: None)
    monkeypatch.chdir(tmp_path)
