"""The explorer's page: one document, with the report's drawing code and all that the study declares."""

from importlib.resources import files
from typing import Any

import jinja2

from mse.analysis.basis import basis_notes
from mse.analysis.plain import statistic_words
from mse.analysis.remarks import remarks
from mse.analysis.summary import about, labels, statistic_names
from mse.workflows.exploring.explorer import Explorer

_SHARED = ("formats.js", "elements.js", "drawing.js")
_OWN = ("asking.js", "inputs.js", "results.js", "kept.js", "tuning.js", "explore.js")


def _declared(explorer: Explorer) -> dict[str, Any]:
    sample, declared = explorer.sample, explorer.declared
    rules = [
        {"label": label, "controls": [each.for_page() for each in rule.controls.values()], "fixed": rule.fixed}
        for label, rule in declared.rules.items()
    ]
    statistics = [
        {"name": name, "better": about(sample, name, "better"), **statistic_words(sample, name)._asdict()}
        for name in statistic_names(sample)
    ]
    return {
        "rules": rules,
        "first": next((label for label in explorer.fast if declared.rules[label].controls), rules[0]["label"]),
        "settings": [each.for_page() for each in declared.settings.values()],
        "statistics": statistics,
        "oms": [
            {"label": om, "set": str(kind)} for om, kind in zip(labels(sample, "om"), sample.om_set.values, strict=True)
        ],
        "menus": explorer.charts.menus(),
        "years": sample.year.values.tolist(),
        "replicates": explorer.study.replicates,
    }


def page_of(explorer: Explorer) -> str:
    shared, own = files("mse.report") / "assets", files("mse.workflows.exploring") / "assets"

    def joined(*paths: Any) -> str:
        return "\n".join(path.read_text(encoding="utf-8") for path in paths)

    template = jinja2.Template(joined(own / "explore.html"), autoescape=True, undefined=jinja2.StrictUndefined)
    return template.render(
        title=explorer.study.name,
        study=_declared(explorer),
        remarks=remarks(explorer.sample.assign_attrs(warnings="[]")),  # a rule's own come with each answer
        basis=basis_notes(explorer.sample),
        style=joined(shared / "base.css", own / "explore.css"),
        plotly=joined(files("plotly") / "package_data" / "plotly.min.js"),
        script=joined(*(shared / name for name in _SHARED), *(own / name for name in _OWN)),
    )
