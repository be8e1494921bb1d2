"""The phase-field models: their equations, and the classes that users make."""

from .amplitude_model import SAPFC
from .bilayer import Bilayer
from .density_model import SPFC
from .elastic_model import ElasticSheet
from .interface import Interface
from .model import Model, coverage_of, discretisation_of, features
from .parameters import model_from_parameters
from .stack import Stack
from .strain import StrainPath

__all__ = [
    "SAPFC",
    "SPFC",
    "Bilayer",
    "ElasticSheet",
    "Interface",
    "Model",
    "Stack",
    "StrainPath",
    "coverage_of",
    "discretisation_of",
    "features",
    "model_from_parameters",
]
