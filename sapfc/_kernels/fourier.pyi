from . import Kernel

differentiate: Kernel
nyquist_term: Kernel
diverge: Kernel
