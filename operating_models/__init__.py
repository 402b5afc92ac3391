"""Operating models, and the assessments and importers that condition them."""

from typing import TYPE_CHECKING

from mse.lazy import exports

if TYPE_CHECKING:
    from operating_models.assessment.life_history import Growth as Growth
    from operating_models.assessment.life_history import LifeHistory as LifeHistory
    from operating_models.assessment.recipe import AgeAssessment as AgeAssessment
    from operating_models.assessment.selectivity import DoubleLogistic as DoubleLogistic
    from operating_models.assessment.selectivity import DoubleNormal as DoubleNormal
    from operating_models.assessment.selectivity import FreeSelectivity as FreeSelectivity
    from operating_models.assessment.selectivity import Logistic as Logistic
    from operating_models.assessment.settings import AdjustedLognormal as AdjustedLognormal
    from operating_models.assessment.settings import Index as Index
    from operating_models.assessment.settings import Multinomial as Multinomial
    from operating_models.assessment.settings import Recruitment as Recruitment
    from operating_models.assessment.specified import SpecifiedStock as SpecifiedStock
    from operating_models.production.recipe import ProductionAssessment as ProductionAssessment
    from operating_models.storage import load_model as load_model
    from operating_models.storage import save_model as save_model
    from operating_models.two_season.data import read_seasons as read_seasons
    from operating_models.two_season.recipe import BaranovSeasons as BaranovSeasons
    from operating_models.two_season.recipe import DiscreteSeasons as DiscreteSeasons
    from operating_models.two_season.recipe import dic_weights as dic_weights

__all__, __getattr__ = exports(
    __name__,
    {
        "assessment.life_history": ["Growth", "LifeHistory"],
        "assessment.recipe": ["AgeAssessment"],
        "assessment.selectivity": ["DoubleLogistic", "DoubleNormal", "FreeSelectivity", "Logistic"],
        "assessment.settings": ["AdjustedLognormal", "Index", "Multinomial", "Recruitment"],
        "assessment.specified": ["SpecifiedStock"],
        "production.recipe": ["ProductionAssessment"],
        "storage": ["load_model", "save_model"],
        "two_season.recipe": ["BaranovSeasons", "DiscreteSeasons", "dic_weights"],
        "two_season.data": ["read_seasons"],
    },
)
