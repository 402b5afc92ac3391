"""The examples in the docs, run as they are written."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def test_tutorial_from_a_spreadsheet_to_advice(cli, tmp_path):
    new, *rest = (shlex.split(block)[1:] for block in blocks("tutorial.md", "console"))
    cli(*new)
    catch, index = (pd.read_csv(tmp_path / "mystock" / name) for name in ("catch.csv", "indices.csv"))
    for table in (tmp_path / "mystock").glob("*.csv"):
        table.unlink()
    book = openpyxl.Workbook()
    for row in [("Year", "Catch (t)", "CPUE"), *zip(catch.year, catch.catch_t, index.value, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "mystock" / "my data.xlsx")
    done = [cli(*words) for words in rest]
    assert not any("WARNING" in each.stderr for each in done)
    ratio = index.value[-2:].mean() / index.value[-5:-2].mean()
    assert float(done[-1].stdout.split()[-1]) == pytest.approx(3000 * min(max(ratio, 0.8), 1.2))
    estimates = pd.read_csv(tmp_path / "results/mystock/estimates.csv").set_index("quantity").value
    assert estimates["MSY"] == pytest.approx(0.4 * 40_000 / 4, rel=0.1)  # of the stock that made the example's data
    assert {"report.html", "tuning.json", "fits"} <= {each.name for each in (tmp_path / "results/mystock").iterdir()}


@pytest.mark.parametrize(
    ("page", "number", "flags"),
    [
        ("operating_models.md", 0, []),
        ("operating_models.md", 1, []),
        ("rules.md", 0, ["--jobs", "2", "--replicates", "20", "--no-report"]),
        ("statistics.md", 0, []),
    ],
)
def test_python_examples_run(tmp_path, page, number, flags):
    (tmp_path / "example.py").write_text(blocks(page, "python")[number], encoding="utf-8")
    done = subprocess.run([sys.executable, "example.py", *flags], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    assert re.search(rb"\d\.\d", done.stdout)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
