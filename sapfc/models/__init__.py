"""The phase-field models: their equations, and the classes that users make."""

from .amplitude_model import SAPFC
from .bilayer import Bilayer
from .density_model import SPFC
from .interface import Interface
from .model import Model, discretisation
from .parameters import model_from_parameters
from .strain import StrainPath

__all__ = [
    "SAPFC",
    "SPFC",
    "Bilayer",
    "Interface",
    "Model",
    "StrainPath",
    "discretisation",
    "model_from_parameters",
]
