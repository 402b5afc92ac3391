"""Write docs/reference from the docstrings and the commands' help: `python -m docs.make_reference`.

Live objects give only names, order and inheritance. Docstrings and defaults are cut from the source as it is written,
so the pages are the same on every version of Python and of the libraries.
"""

import ast
import dataclasses
import inspect
import re
import textwrap
from collections.abc import Collection, Iterator
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from itertools import groupby
from pathlib import Path
from typing import Any

import typer.main

from mse.cli.app import app

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "docs" / "reference"
PACKAGES = ("mse", "mse.statistics", "mse.plots", "mse.report", "mse.export", "operating_models", "procedures")
MADE_BY_THE_ENGINE = ("Block", "Observations", "Trajectories")  # whose constructors are not public
# Members that only the engine calls, by the class that defines them. The reference leaves them out.
PLUMBING = {
    "AgeAssessment": ["monitoring"],
    "Block": ["single"],
    "Change": ["last", "progress", "in_words"],
    "Fit": ["lines"],
    "FullAssessment": ["assessment"],
    "Futures": ["changes", "asked"],
    "LengthIndicator": ["levels", "means"],
    "Selectivity": ["parameters", "curve"],
    "Source": ["label", "over", "in_year_possible"],
    "SpecifiedStock": ["data"],
    "Stock": ["counted", "names_of", "lines"],
    "Stressed": ["years"],
    "Truth": ["counted"],
}
BANNER = "<!-- Made by `python -m docs.make_reference`. Edit the source, and not this page. -->"
WIDTH = 100
NAMES = r"\w+(?:, \w+)*"


@dataclasses.dataclass(frozen=True)
class Definition:
    """A statement of the source that defines a name."""

    module: str
    node: Any
    docstring: str

    def text(self, node: ast.expr) -> str:
        """An expression as it is written, on one line."""
        joined = " ".join((ast.get_source_segment(source_of(self.module), node) or "").split())
        return re.sub(r"(?<=[(\[{]) |,? (?=[)\]}])", "", joined)


def path_of(module: str) -> str:
    return module.replace(".", "/") + ".py"


@cache
def source_of(module: str) -> str:
    return (ROOT / path_of(module)).read_text(encoding="utf-8")


def definitions(module: str, body: list[ast.stmt]) -> dict[str, Definition]:
    """By name. The docstring of a constant is the string that follows it."""
    found = {}
    for node, after in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            found[node.name] = Definition(module, node, ast.get_docstring(node) or "")
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            text = after.value.value if isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant) else ""
            for name in getattr(target, "elts", [target]):
                found[getattr(name, "id", "")] = Definition(module, node, inspect.cleandoc(text))
    return found


@cache
def defined_in(module: str) -> dict[str, Definition]:
    return definitions(module, ast.parse(source_of(module)).body)


def public_names(package: str) -> dict[str, Definition]:
    """What the package's `__init__.pyi` lists, but for subpackages, which have pages of their own."""
    stub = ROOT / package.replace(".", "/") / "__init__.pyi"
    found = {}
    for node in ast.parse(stub.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ImportFrom) and node.module:
            module = resolve_name("." * node.level + node.module, package)
            found |= {each.name: defined_in(module)[each.name] for each in node.names}
    return dict(sorted(found.items(), key=lambda item: (item[0].lower(), item[0])))


def lineage(kind: type) -> list[Definition]:
    """A class and then its bases, as far as they are the project's."""
    ours = [each for each in kind.__mro__ if each.__module__.split(".")[0] in PACKAGES]
    return [defined_in(each.__module__)[each.__name__] for each in ours]


def members(kind: type) -> dict[str, Definition]:
    found: dict[str, Definition] = {}
    for each in reversed(lineage(kind)):
        found |= definitions(each.module, each.node.body)
    return found


def function_arguments(function: Definition) -> list[str]:
    given = function.node.args
    ordered = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(ordered) - len(given.defaults)) + given.defaults

    def written(names: list[ast.arg], values: list[Any]) -> list[str]:
        pairs = zip(names, values, strict=True)
        return [each.arg if value is None else f"{each.arg}={function.text(value)}" for each, value in pairs]

    star = [f"*{given.vararg.arg}"] if given.vararg else ["*"] if given.kwonlyargs else []
    rest = [f"**{given.kwarg.arg}"] if given.kwarg else []
    words = [*written(ordered, defaults), *star, *written(given.kwonlyargs, given.kw_defaults), *rest]
    return [each for each in words if each not in ("self", "cls")]


def field_argument(name: str, field: Definition) -> str:
    value = field.node.value
    if isinstance(value, ast.Call) and field.text(value.func) == "field":
        options = {each.arg: field.text(each.value) for each in value.keywords}
        if factory := options.get("default_factory"):
            made = {"dict": "{}", "list": "[]"}.get(factory, f"{factory}()")
            return f"{name}={factory.removeprefix('lambda: ') if factory.startswith('lambda: ') else made}"
        return f"{name}={options['default']}" if "default" in options else name
    return name if value is None else f"{name}={field.text(value)}"


def class_arguments(kind: type) -> list[str] | None:
    """None if users do not make one."""
    if not dataclasses.is_dataclass(kind) or kind.__name__ in MADE_BY_THE_ENGINE:
        return None
    own, fields = members(kind), [each for each in dataclasses.fields(kind) if each.init]
    ordered = [field_argument(each.name, own[each.name]) for each in fields if not each.kw_only]
    by_keyword = [field_argument(each.name, own[each.name]) for each in fields if each.kw_only]
    return [*ordered, "*", *by_keyword] if by_keyword else ordered


def signature(name: str, arguments: list[str]) -> str:
    text = f"{name}({', '.join(arguments)})"
    if len(text) > WIDTH:
        unbroken = ", ".join(each.replace(" ", "\0") for each in arguments)
        lines = textwrap.wrap(unbroken, WIDTH - 4, break_long_words=False, break_on_hyphens=False)
        text = "\n    ".join([f"{name}(", *lines]).replace("\0", " ") + "\n)"
    return f"```text\n{text}\n```"  # ruff would lay out a block marked as Python in its own way


def prose(text: str) -> str:
    """Plain text as Markdown that shows the same, with the pages that it names as links."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.split()))
    parts[::2] = [re.sub(r"([*<\[$~\\]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", each) for each in parts[::2]]
    return re.sub(r"(?<!`)docs/(\w+\.md)", r"[\1](../\1)", "".join(parts))


def markdown(docstring: str, settings: Collection[str] = ()) -> Iterator[str]:
    """Paragraphs, with indented ones as code. Each `name: meaning` of one of the `settings` is an item of a list."""
    for paragraph in filter(None, docstring.split("\n\n")):
        if paragraph.startswith(" "):
            yield f"```text\n{textwrap.dedent(paragraph)}\n```"
            continue
        for is_list, parts in groupby(pieces(paragraph, settings), key=lambda piece: bool(piece[0])):
            if is_list:
                yield "\n".join(f"- `{names.replace(', ', '`, `')}`: {prose(text)}" for names, text in parts)
            else:
                yield prose(" ".join(text for _, text in parts))


def pieces(paragraph: str, settings: Collection[str]) -> list[tuple[str, str]]:
    """(names, meaning) of each setting, and ("", text) of what lies between. A meaning goes on in indented lines."""
    found: list[tuple[str, str]] = []
    for line in paragraph.splitlines():
        for number, part in enumerate(re.split(rf"(?<=\.) (?={NAMES}: )", line.strip())):
            setting = re.fullmatch(rf"({NAMES}): (.*)", part)
            starts_line = number == 0 and not line.startswith(" ")
            ended = not found or found[-1][1].endswith((".", ":"))
            if setting and (setting[1].split(", ")[0] in settings or (starts_line and part[0].islower() and ended)):
                found.append((setting[1], setting[2]))
            elif found and not (starts_line and ended):
                found[-1] = (found[-1][0], f"{found[-1][1]} {part}")
            else:
                found.append(("", part))
    return found


def table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *([cell.replace("|", r"\|") for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def member_rows(kind: type) -> list[list[str]]:
    """The methods and properties that have a docstring."""
    rows, hidden = [], [name for each in kind.__mro__ for name in PLUMBING.get(each.__name__, ())]
    for name, member in members(kind).items():
        if isinstance(member.node, ast.FunctionDef) and member.docstring and name[0] != "_" and name not in hidden:
            read = any(member.text(each).endswith("property") for each in member.node.decorator_list)
            call = name if read else f"{name}({', '.join(function_arguments(member))})"
            rows.append([f"`{call}`", prose(member.docstring)])
    return rows


def entry(package: str, name: str, definition: Definition) -> Iterator[str]:
    kind = getattr(import_module(definition.module), name) if isinstance(definition.node, ast.ClassDef) else None
    arguments = None
    if kind:
        arguments = class_arguments(kind)
    elif isinstance(definition.node, ast.FunctionDef):
        arguments = function_arguments(definition)
    settings = [each.lstrip("*").partition("=")[0] for each in arguments or ()]
    yield f"## {name}"
    if arguments is not None:
        yield signature(f"{package}.{name}", arguments)
    yield from markdown(definition.docstring, settings)
    if kind:
        yield from inherited(package, kind, settings)
        if rows := member_rows(kind):
            yield table(["Member", "Gives"], rows)
    yield f"[Source](../../{path_of(definition.module)})"


def inherited(package: str, kind: type, settings: list[str]) -> Iterator[str]:
    """What the bases' docstrings say after their first paragraph, or a link to a base that is public."""
    for base in lineage(kind)[1:]:
        if base.node.name in public_names(package):
            yield f"The other settings are those of [`{base.node.name}`](#{base.node.name.lower()})."
            return
        yield from markdown(base.docstring.partition("\n\n")[2], settings)


def package_page(package: str) -> Iterator[str]:
    names = public_names(package)
    yield f"# `{package}`"
    yield from markdown(summary(package))
    if len(names) > 1:
        yield contents(list(names))
    for name, definition in names.items():
        yield from entry(package, name, definition)


def summary(package: str) -> str:
    return (ast.get_docstring(ast.parse(source_of(f"{package}.__init__"))) or "").partition("\n\n")[0]


def contents(headings: list[str]) -> str:
    return " ·\n".join(f"[`{each}`](#{each.lower().replace(' ', '-')})" for each in headings)


def commands() -> dict[str, Any]:
    return dict(typer.main.get_command(app).commands)


def written(parameter: Any) -> str:
    """An argument or option as it is typed."""
    if parameter.param_type_name == "argument":
        return parameter.metavar or parameter.name.upper()
    return parameter.opts[0] if parameter.is_flag else f"{parameter.opts[0]} {parameter.metavar or 'VALUE'}"


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield "`mse COMMAND --help` prints the same. STUDY is a name from `mse list`, or a script's path."
    yield contents([f"mse {name}" for name in commands()])
    for name, command in commands().items():
        required = [written(each) for each in command.params if each.required]
        optional = ["[OPTIONS]"] if len(required) < len(command.params) else []
        yield f"## mse {name}"
        yield f"```text\n{' '.join(['mse', name, *required, *optional])}\n```"
        yield from markdown(inspect.cleandoc(command.help))
        rows = []
        for each in command.params:
            shown = not each.required and bool(each.default)
            rows.append([f"`{written(each)}`", prose(each.help or "") + f" Default: `{each.default}`." * shown])
        if rows:
            yield table(["Argument", "Meaning"], rows)


def index_page() -> Iterator[str]:
    yield "# Reference"
    yield "Every command and public name. Later releases [keep them working](../architecture.md#the-public-surface)."
    rows = [[f"[`{package}`]({package}.md)", prose(summary(package))] for package in PACKAGES]
    yield table(["Page", "Holds"], [["[Commands](commands.md)", "The `mse` command and its options."], *rows])


def pages() -> dict[str, str]:
    """The text of each file, by its name."""
    parts = {"README": index_page(), "commands": commands_page(), **{each: package_page(each) for each in PACKAGES}}
    return {f"{name}.md": "\n\n".join([BANNER, *paragraphs]) + "\n" for name, paragraphs in parts.items()}


if __name__ == "__main__":
    for file, page in pages().items():
        (FOLDER / file).write_text(page, encoding="utf-8", newline="\n")
