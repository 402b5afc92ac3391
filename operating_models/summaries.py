"""How recipes and fitted OMs print: in a few lines, and not as all their arrays."""

from dataclasses import MISSING, fields
from typing import Any

from mse.support.display import brief, summary
from mse.vocabulary.data import FisheryData


def recipe_summary(recipe: Any) -> str:
    """Its data, and the settings that differ from the defaults. Nothing is fitted."""
    settings = []
    for each in fields(recipe):
        value = getattr(recipe, each.name)
        default = each.default if each.default_factory is MISSING else each.default_factory()
        if not isinstance(value, FisheryData) and (default is MISSING or repr(value) != repr(default)):
            settings.append(f"{each.name}: {brief(value)}")
    return summary(f"{type(recipe).__name__}, a recipe: condition() gives the OM", [*recipe.data.lines(), *settings])


def model_summary(model: Any) -> str:
    return summary(f"{type(model).__name__} operating model", model.stock.lines())
