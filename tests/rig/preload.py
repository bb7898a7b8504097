"""The libraries in tests/preload."""
import mmap
import re
import struct
import subprocess
from pathlib import Path

from .paths import ROOT


def build(name, directory):
    """Returns the path for LD_PRELOAD."""
    library = directory / f"{name}.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-D_GNU_SOURCE", "-o", library,
                    ROOT / f"tests/preload/{name}.c"], check=True)
    return library


class Allocations:
    """Drives fail_malloc.c."""

    def __init__(self, directory):
        (directory / "control").write_bytes(bytes(32))
        with open(directory / "control", "r+b") as file:
            self.control = mmap.mmap(file.fileno(), 32)
        self.env = {"LD_PRELOAD": build("fail_malloc", directory),
                    "FAIL_MALLOC": directory / "control"}

    def fail(self, after, gap=0):
        struct.pack_into("q", self.control, 8, gap)
        struct.pack_into("q", self.control, 0, after)

    def set_errno_on_success(self):
        struct.pack_into("q", self.control, 24, 1)

    @property
    def failures(self):
        return struct.unpack_from("q", self.control, 16)[0]


def crash_site(output):
    """The program or library of the last crash, such as "libunbound"; None without a trace.

    The C library only does as it is told, so a crash in it counts as its caller's.
    """
    passive = "fail_malloc.", "libc.", "ld-linux"
    _, found, trace = output.rpartition("crashed at:\n")
    names = [Path(path).name for path in re.findall(r"(?m)^(/[^(]*)\(", trace)]
    active = [name.split(".")[0] for name in names if not name.startswith(passive)]
    return active[0] if found and active else None
