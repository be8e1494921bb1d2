from .._checks import Reals
from . import Kernel

def gather(pairs: Reals, out: Reals) -> None: ...

total: Kernel
real_magnitude: Kernel
complex_magnitude: Kernel
extremes: Kernel
