"""Every back end gives the same bits, whatever the compiler, processor and C library."""

import sys
from collections import defaultdict
from pathlib import Path

from .building import WARNINGS, build_kernels
from .commands import ROOT, run

# The compiler of each machine, and what runs its programs. The first is the reference.
MACHINES = {
    "gcc-x86_64": ("gcc", []),
    "gcc-aarch64": ("aarch64-linux-gnu-gcc", ["qemu-aarch64"]),
    "mingw-x86_64": ("x86_64-w64-mingw32-gcc", ["wine"]),
    "musl-x86_64": ("musl-gcc", []),
    "clang-x86_64": ("clang", []),
    "clang-aarch64": ("clang --target=aarch64-linux-gnu", ["qemu-aarch64"]),
}


def digests(work: Path, machine: str) -> dict[str, dict[str, str]]:
    """The digest of each part, for each back end that the machine can run."""
    compiler, emulator = MACHINES[machine]
    families = "".join(f"X({path.stem})" for path in sorted(ROOT.glob("src/core/families/*.c")))
    program = work / machine / "digest.exe"
    run(
        *compiler.split(),
        *["-Isrc/core", "-O1", "-std=c11", "-ffp-contract=off", f"-DRV_FAMILIES={families}"],
        *WARNINGS.split(),
        *["tools/digest/main.c", *build_kernels(work, machine, compiler)],
        *["-static", "-lm", "-o", program],
    )
    found: dict[str, dict[str, str]] = defaultdict(dict)
    output = run(*emulator, program, WINEPREFIX=str(work / "wine"), WINEDEBUG="-all")
    for backend, part, digest in map(str.split, output.splitlines()):
        found[backend][part] = digest
    return found


def check(work: Path, machines: list[str]) -> None:
    reference, wanted = next(iter(MACHINES)), {}
    for machine in dict.fromkeys([reference, *machines]):
        backends = digests(work, machine)
        wanted = wanted or backends["scalar"]
        if machine.endswith("aarch64") and "neon" not in backends:
            sys.exit(f"The NEON back end did not run on {machine}")
        for backend, found in {"scalar": {}, **backends}.items():
            if wrong := [part for part in wanted if found.get(part) != wanted[part]]:
                sys.exit(f"{machine} {backend} differs from {reference} in {', '.join(wrong)}")
        print(f"{machine}: the same bits in {len(wanted)} parts on {', '.join(backends)}")
