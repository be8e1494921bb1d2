from . import Kernel

pull: Kernel
displace: Kernel
