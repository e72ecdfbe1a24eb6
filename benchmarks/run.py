"""Print speed ratios against peers: `python benchmarks/run.py [group ...]`."""

import importlib
import sys
import warnings

from harness import report

import rvcore as rv

GROUPS = [
    "densities",
    "families",
    "scalar",
    "varying",
    "parametric",
    "discrete",
    "grids",
    "urn",
    "rejection",
    "posteriors",
    "limits",
]


def main() -> None:
    warnings.filterwarnings("ignore", ".*objid: DAU")  # a peer's note on its own rounding
    print(f"Instruction set: {rv.simd_level()}. A ratio above 1 means that rvcore is faster.")
    for group in sys.argv[1:] or GROUPS:
        print(f"\n| {group} | rvcore | peer | ratio | target |\n| --- | --- | --- | --- | --- |")
        for row in importlib.import_module(group).rows():
            print(report(row), flush=True)


if __name__ == "__main__":
    main()
