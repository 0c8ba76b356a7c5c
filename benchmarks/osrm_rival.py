"""The routing engine OSRM, from the package osrm-bindings, with its car profile."""

import os
import shutil
import subprocess
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.inputs import SCRATCH
from benchmarks.measuring import check

INSTALLED = find_spec("osrm") is not None
ABSENT = "OSRM is left out: osrm-bindings is not installed. It needs Python 3.12 or later."


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak


def _run(program: str, *arguments: object) -> Cost:
    binary = Path(find_spec("osrm").origin).parent / "bin" / program
    start = time.perf_counter()
    child = subprocess.Popen([binary, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    check(status == 0, f"{program} failed")
    return Cost(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)


def extract(file: Path) -> tuple[Path, Cost]:
    """Run ``osrm-extract`` on a copy of the file, in a folder of its own. Return the stem of its files."""
    folder = SCRATCH / f"osrm_{file.name.partition('.')[0]}"  # OSRM trips over a space or a suffix here.
    folder.mkdir(exist_ok=True)
    profile = Path(find_spec("osrm").origin).parent / "share" / "profiles" / "car.lua"
    copy = Path(shutil.copyfile(file, folder / "map.osm.pbf"))
    cost = _run("osrm-extract", "--profile", profile, copy)
    copy.unlink()
    return folder / "map.osrm", cost


def contract(stem: Path) -> Cost:
    """Run ``osrm-contract``."""
    return _run("osrm-contract", stem)


def table_service(file: Path) -> Callable[[list, list], Any]:
    """Return a function from origins and destinations, as (lat, lon), to OSRM's table of durations."""
    import osrm

    contract(stem := extract(file)[0])
    engine = osrm.OSRM(storage_config=str(stem), algorithm="CH", use_shared_memory=False)

    def table(origins: list, destinations: list) -> Any:
        points = [(lon, lat) for lat, lon in (*origins, *destinations)]
        ends = {"sources": list(range(len(origins))), "destinations": list(range(len(origins), len(points)))}
        return engine.Table(osrm.TableParameters(coordinates=points, **ends))

    return table
