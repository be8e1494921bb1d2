"""Run a sheet on two ranks that share no network stack, and compare it with the serial run.

`make two-hosts` runs this. It needs root, iproute2 and MPICH. The two network namespaces are joined
only to each other, and are removed at the end.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

SHEET = """
material.preset = "triangular"
grid = {cells = [16, 9], spacing = 2}
model.height_mobility = 3
dipole.separation = [0, "7 a"]
surface = {kind = "bumps", height = 2, width = 9}
prepare = {duration = 5, flat = true}
evolve = {until = 4, every = 1, method = "etdrk2", dt = 0.125}
"""
# Addresses that are reserved for examples, and exist only inside the namespaces.
HOSTS = {f"192.0.2.{n}": f"sapfc-{os.getpid()}-{n}" for n in (1, 2)}
# What MPICH calls in place of rsh: it enters the host's namespace, under a name of its own.
REMOTE_SHELL = f"""#!/bin/sh
space=sapfc-{os.getpid()}-${{1##*.}}; shift
exec ip netns exec $space unshare --uts sh -c "hostname $space; $*"
"""


def ip(words):
    return subprocess.run(["ip", *words.split()], check=True, stdout=subprocess.PIPE).stdout


def main():
    from small_runs import environment, python, run_difference

    first, second = HOSTS.values()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for space in HOSTS.values():
            ip(f"netns add {space}")
            stack.callback(ip, f"netns delete {space}")
        ip(f"link add wire netns {first} type veth peer wire netns {second}")
        for address, space in HOSTS.items():
            ip(f"-n {space} address add {address}/24 dev wire")
            ip(f"-n {space} link set wire up")
            ip(f"-n {space} link set lo up")
        (folder / "sheet.toml").write_text(SHEET)
        (folder / "rsh").write_text(REMOTE_SHELL)
        (folder / "rsh").chmod(0o700)
        words = ["-m", "sapfc", "run", "sheet.toml", "--no-picture"]
        python(*words, "-o", "serial.h5", cwd=folder)
        launcher = [Path(sys.executable).with_name("mpiexec"), "-hosts", ",".join(HOSTS), "-n", "2"]
        launcher += ["-launcher", "rsh", "-launcher-exec", folder / "rsh", "-iface", "wire"]
        subprocess.run(
            ["ip", "netns", "exec", first, *launcher, sys.executable, *words],
            cwd=folder,
            env=environment(UCX_TLS="tcp,self", UCX_NET_DEVICES="wire", FI_PROVIDER="tcp"),
            stdin=subprocess.DEVNULL,
            timeout=300,
            check=True,
        )
        sent = json.loads(ip(f"-n {second} -json -stats link show wire"))[0]["stats64"]["tx"][
            "bytes"
        ]
        difference = run_difference(folder / "sheet.h5", folder / "serial.h5")
    print(f"The second host sent {sent / 1e6:.1f} MB. The runs differ by at most {difference:.2g}.")
    # Fewer bytes would mean that the fields went through shared memory.
    assert sent > 1e7
    assert difference < 1e-11


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).absolute().parent))
    main()
