"""The phase-field models: their equations, and the classes that users make."""

from .amplitude_model import SAPFC
from .density_model import SPFC
from .model import Model, discretisation
from .parameters import model_from_parameters
from .strain import StrainPath

__all__ = ["SAPFC", "SPFC", "Model", "StrainPath", "discretisation", "model_from_parameters"]
