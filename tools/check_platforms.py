"""Check, from one x86-64 Debian machine, as much as can be checked of the other platforms.

    bits           every back end gives the same bits: GCC and Clang, aarch64, musl and Windows
    aarch64        the package passes tests on Debian's arm64 Python, in QEMU
    free-threaded  the package passes the thread tests on CPython without the GIL
    compile        the kernels compile without a warning for Windows and macOS
    wheels         cibuildwheel accepts the configuration for all three systems
    workflows      actionlint accepts the GitHub workflows

The default is all of them. docs/platforms.md lists what to install first.
"""

import argparse
from pathlib import Path

from platforms import aarch64, bits, free_threaded, release
from platforms.commands import ROOT


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("checks", nargs="*")
    add("--work", type=Path, default=ROOT / "build/platforms", help="keeps downloads and builds")
    add("--whole-suite", action="store_true", help="run every test, not a selection")
    add("--machine", action="append", choices=bits.MACHINES, help="for `bits`; may be repeated")
    options = parser.parse_args()
    work = options.work.resolve()
    checks = {
        "bits": lambda: bits.check(work, options.machine or list(bits.MACHINES)),
        "aarch64": lambda: aarch64.check(work, options.whole_suite),
        "free-threaded": lambda: free_threaded.check(work, options.whole_suite),
        "compile": lambda: release.check_compile(work),
        "wheels": lambda: release.check_wheels(work),
        "workflows": lambda: release.check_workflows(work),
    }
    if unknown := [name for name in options.checks if name not in checks]:
        parser.error(f"no check is called {unknown[0]!r}: choose from {', '.join(checks)}")
    for name in options.checks or checks:
        print(f"== {name}", flush=True)
        checks[name]()


if __name__ == "__main__":
    main()
