"""Run the benchmarks, and print their tables as Markdown."""

import argparse
import importlib
import os
import platform
import warnings

from benchmarks.measuring import DATA

NEED_DATA = ("paper", "responses", "traces", "choices", "week", "matching", "quebec", "aarhus", "drivability")
PARTS = (
    "queries",
    "city",
    "region",
    "matrices",
    "bulk",
    "analysis",
    "studies",
    "explorer",
    "startup",
    "delays",
    *NEED_DATA,
)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts).difference(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
    if not DATA.is_dir():
        print("The outside data is absent (see docs/test-data.md), so a generated grid stands in.")
        print("The targets are set for real roads, and some will be missed on it.")
    warnings.filterwarnings("ignore", "The street nearest to")  # Random points fall on stubs too.
    for part in parts:
        print(f"\n## {part}", flush=True)
        if part in NEED_DATA and not DATA.is_dir():
            print("Skipped: needs the outside data.")
        else:
            importlib.import_module(f"benchmarks.{part}").main()


if __name__ == "__main__":
    main()
