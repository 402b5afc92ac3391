"""The page in headless Chromium, and what a reader finds on it."""

from contextlib import contextmanager
from typing import NamedTuple

import pytest

_CELLS = """(table, code) => {
  const across = table.classList.contains("across");
  const rows = [...table.rows].filter((row) => row.cells[0].colSpan === 1).map((row) => [...row.cells]);
  const lines = across ? rows : rows[0].map((_, i) => rows.map((row) => row[i]));
  const named = ([heading]) => [...heading.querySelectorAll("code, span")].some((each) => each.textContent === code);
  const parts = (cell) => [0, 1, 2].map((i) => cell.children[i]?.textContent ?? "");
  const shade = (cell) => parseFloat(cell.style.background.split(",")[3]) || 0;
  return lines.find(named).slice(1).map((cell, i) => [lines[0][i + 1].textContent, ...parts(cell), shade(cell)]);
}"""


class Cell(NamedTuple):
    """What is always shown, the mean with its error and the interval that are a click away, and the shade."""

    main: str
    exact: str
    interval: str
    shade: float


@contextmanager
def opened(browser, path):
    """The page, which must make no complaint and ask for nothing but itself."""
    page, complaints, requests = browser.new_page(offline=True), [], []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: complaints.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert not complaints
    yield page
    settle(page)
    page.close()
    assert not complaints and [url for url in requests if not url.startswith("blob:")] == [path.as_uri()]


def settle(page):
    page.wait_for_selector("[aria-busy=true]", state="detached")


def cells(page, name, table="performance"):
    """By rule, in the order shown, the cells of the measure with this code name or title."""
    return {rule: Cell(*rest) for rule, *rest in page.eval_on_selector(f"#{table}", _CELLS, name)}


def traces(page, chart):
    settle(page)
    return page.eval_on_selector(f"#{chart} .plot", "chart => chart.data")


def medians(page, chart):
    return [each["y"] for each in traces(page, chart) if each["line"]["width"] == 2.5]


def level_lines(page, chart, dash):
    """The heights of the first panel's limits ("dash") or targets ("dot")."""
    settle(page)
    shapes = page.eval_on_selector(f"#{chart} .plot", "chart => chart.layout.shapes")
    return [round(each["y0"], 6) for each in shapes if each["yref"] == "y" and each["line"].get("dash") == dash]


def _read(text):
    """A number as it is written, and the unit of its last digit that counts."""
    digits = text.strip("<>%").replace(",", "")
    zeros = min(len(digits) - len(digits.rstrip("0")), max(len(digits) - 2, 0))
    return float(digits), 10.0 ** (-len(digits.partition(".")[2]) if "." in digits else zeros)


def assert_shown(cell, mean, error):
    """The mean, and then the mean with its error, are right to the last digit shown."""
    scale = 100 if cell.main.endswith("%") else 1
    mean, error, (value, digit) = scale * mean, scale * error, _read(cell.main)
    if cell.main[0] in "<>":
        assert mean < value if cell.main[0] == "<" else mean > value
    else:
        assert value == pytest.approx(mean, abs=0.51 * digit)
    if not cell.exact:
        assert error <= 1e-6 * abs(mean)
        return
    (value, digit), (shown_error, _) = map(_read, cell.exact.split(" ± "))
    assert value == pytest.approx(mean, abs=0.51 * digit)
    assert shown_error == pytest.approx(error, abs=(0.51 if error > digit else 1) * digit)
