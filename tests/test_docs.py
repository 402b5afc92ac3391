"""The docs: their examples run as written, their links lead somewhere, and the reference is that of the source."""

import re
import runpy
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import mse
from docs import make_reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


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


def test_catches_alone_give_the_depletions_guessed_and_a_catch_with_the_risk_asked(tmp_path):
    (tmp_path / "mystock").mkdir()
    (tmp_path / "mystock/catch.csv").write_text(blocks("catches_only.md", "csv")[0], encoding="utf-8")
    (tmp_path / "mystock/study.py").write_text(blocks("catches_only.md", "python")[0], encoding="utf-8")
    study = runpy.run_path(str(tmp_path / "mystock/study.py"))["study"]()
    last = [model.stock.past["depletion"][-1] for model in study.operating_models.values()]
    assert last == pytest.approx([0.3, 0.45, 0.6], abs=0.002)
    tuning = mse.tune(study, "recent_catch", "tac", (0, 1000), statistic="risk_0.2", target=0.1, replicates=300)
    assert tuning.reached == pytest.approx(0.1, abs=0.01)


def without_code(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", without_code(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def links(page):
    """Each as (file, anchor)."""
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", without_code(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def test_links_lead_to_one_place():
    broken = [
        f"{page.name}: {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchors(file).count(anchor) != 1)
    ]
    assert broken == []


def test_every_page_is_linked_from_another():
    linked = {file for page in PAGES for file, _ in links(page) if file != page}
    assert [page.name for page in PAGES if page.resolve() not in linked] == []


def test_commands_in_the_docs_have_the_flags_that_they_are_given():
    flags = {
        name: {flag for each in command.params for flag in each.opts}
        for name, command in make_reference.commands().items()
    }
    typed = [
        (name, flag)
        for page in PAGES
        for name, rest in re.findall(r"(?:^|`)mse ([a-z][a-z-]+)([^`\n]*)", page.read_text(encoding="utf-8"), re.M)
        for flag in ["--help", *re.findall(r"--[a-z-]+", rest)]
    ]
    assert ("run", "--replicates") in typed
    assert [(name, flag) for name, flag in typed if name not in flags or flag not in {"--help", *flags[name]}] == []


def test_examples_import_only_public_names():
    imports = [
        (module, name)
        for page in PAGES
        for module, names in re.findall(r"^from ([\w.]+) import (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
        for name in names.split(", ")
        if module.split(".")[0] in make_reference.PACKAGES
    ]
    assert ("procedures", "ByQuota") in imports
    assert [each for each in imports if each[1] not in getattr(import_module(each[0]), "__all__", ())] == []


@pytest.mark.parametrize("package", make_reference.PACKAGES)
def test_every_public_name_is_in_the_reference_with_a_docstring(package):
    names = make_reference.public_names(package)
    subpackages = {each.rpartition(".")[2] for each in make_reference.PACKAGES if each.startswith(f"{package}.")}
    assert set(names) == set(import_module(package).__all__) - subpackages - {"__version__"}
    assert [name for name, definition in names.items() if not definition.docstring] == []


def test_the_reference_is_up_to_date():
    written = {each.name: each.read_text(encoding="utf-8") for each in make_reference.FOLDER.glob("*.md")}
    made = make_reference.pages()
    stale = sorted(name for name in {*written, *made} if written.get(name) != made.get(name))
    assert stale == [], "Run: python -m docs.make_reference"


def test_a_docstring_becomes_markdown_that_shows_the_same():
    docstring = (
        "B* < K, by `a_*`. See docs/rules.md.\n\n"
        "Two settings:\nlow, high: in t,\n    or _kg_. lag: in years.\nThe rest: as before.\n\n    x = 1"
    )
    assert list(make_reference.markdown(docstring, ["low", "high", "lag"])) == [
        r"B\* \< K, by `a_*`. See [rules.md](../rules.md).",
        "Two settings:",
        "- `low`, `high`: in t, or \\_kg\\_.\n- `lag`: in years.",
        "The rest: as before.",
        "```text\nx = 1\n```",
    ]
