from . import Kernel

KERNELS: dict[tuple[int, ...], Kernel]
POINTS_EACH_WAY: int
MARGIN_BYTES: int
