from . import Kernel

metric: Kernel
small_slope_metric: Kernel
curvatures: Kernel
flux: Kernel
carrier: Kernel
unshift: Kernel
amplitude_drift: Kernel
add_trace: Kernel
add_overlap: Kernel
stress: Kernel
elastic_force: Kernel
bending_force: Kernel
stretching: Kernel
