"""Checks that a Linux wheel has a manylinux tag, and that its machine code keeps that promise.

auditwheel reads only shared libraries. Our kernels are object files behind a header of our own, so
it sees none of them.
"""

import io
import re
import sys
import zipfile
from pathlib import Path

from elftools.elf.elffile import ELFFile
from packaging.tags import sys_tags
from packaging.utils import parse_wheel_filename

CHECKSUM_BYTES = 16
MACHINES = {"x86_64": "EM_X86_64", "aarch64": "EM_AARCH64"}
# What a kernel may call: Python's interface, numba's helpers, and functions that C has had since
# 1999. Any other would have to come from a library that the tag does not promise.
PROVIDED = re.compile(
    r"_?Py\w+|numba_\w+|mem(set|cpy|move|cmp)|(a?(sin|cos|tan)h?|atan2|exp(2|m1)?|log(2|10|1p)?"
    r"|pow|sqrt|cbrt|hypot|ceil|floor|trunc|l?l?(round|rint)|nearbyint|fm(a|ax|in|od)|ldexp|frexp)f?"
)


def faults_of_kernel(stored: bytes, architecture: str) -> list[str]:
    code = ELFFile(io.BytesIO(stored[CHECKSUM_BYTES:].split(b"\n", 2)[2]))
    symbols = code.get_section_by_name(".symtab").iter_symbols()
    needed = [s.name for s in symbols if s.name and s["st_shndx"] == "SHN_UNDEF"]
    faults = [f"needs {name}" for name in needed if not PROVIDED.fullmatch(name)]
    if (code["e_type"], code["e_machine"]) != ("ET_REL", MACHINES[architecture]):
        faults.append(f"is no object file for {architecture}")
    return faults


def faults_of_wheel(path: Path) -> list[str]:
    (tag,) = parse_wheel_filename(path.name)[3]
    if not (named := re.fullmatch(r"manylinux_\d+_\d+_(\w+)", tag.platform)):
        return [f"PyPI takes no Linux wheel with the tag {tag}"]
    faults = [] if tag in sys_tags() else [f"this Python would not install {tag}"]
    with zipfile.ZipFile(path) as wheel:
        (facts,) = (name for name in wheel.namelist() if name.endswith(".dist-info/WHEEL"))
        if re.findall(r"^Tag: (\S+)", wheel.read(facts).decode(), re.MULTILINE) != [str(tag)]:
            faults.append(f"{facts} does not have the tag {tag}")
        if not (kernels := [name for name in wheel.namelist() if name.endswith(".bin")]):
            faults.append("there are no kernels")
        for name in kernels:
            faults += [f"{name} {why}" for why in faults_of_kernel(wheel.read(name), named[1])]
    return faults


if __name__ == "__main__" and sys.platform == "linux":
    sys.exit("\n".join(faults_of_wheel(Path(sys.argv[1]))) or None)
