import shutil

import pytest

from mse.report import page

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield launched
        launched.close()


@pytest.fixture
def no_figures(monkeypatch, tmp_path):
    """A report is then only its page, and one with no folder given goes under `tmp_path`."""
    monkeypatch.setattr(page, "write_figures", lambda *_: None)
    monkeypatch.chdir(tmp_path)
