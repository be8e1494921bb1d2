from . import Kernel

total: Kernel
real_magnitude: Kernel
complex_magnitude: Kernel
extremes: Kernel
