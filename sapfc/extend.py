"""What you need to add a model, a lattice or a load of your own."""

from .lattice import Lattice
from .loads.load import Load
from .models.checking import check
from .models.fields import Amplitudes, Density
from .models.own_model import OwnModel as Model

__all__ = ["Amplitudes", "Density", "Lattice", "Load", "Model", "check"]
