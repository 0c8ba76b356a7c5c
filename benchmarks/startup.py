"""Starting and stopping: compilation, a read-only install, the label limit and Ctrl-C. For Linux."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.inputs import SCRATCH
from benchmarks.measuring import check, interleaved, targets, timed

ROOT = Path(__file__).parents[1]
SEARCH = """
import resource, signal, time
import vrsp_geo as vg
from benchmarks.measuring import megabytes
from benchmarks.paper import exponential
signal.signal(signal.SIGINT, signal.default_int_handler)
vg.Router(exponential(3)[0]).route(0, 3, {options})
network, limit = exponential(60)
router = vg.Router(network, {settings})
{before}
print(flush=True)
try:
    router.route(0, 60, max_variance=limit, {options})
except (KeyboardInterrupt, vg.SearchLimitError) as stop:
    print(time.time(), megabytes(), repr(stop))
"""


def _command(*arguments: str, folder: Path = SCRATCH, **environment: str) -> None:
    command = [sys.executable, "-m", "vrsp_geo", *arguments]
    subprocess.run(command, cwd=folder, env=os.environ | environment, check=True, capture_output=True)


def _read_only() -> float:
    """Run a copy in which not even root can make a cache: files stand where its folders would be."""
    copy = SCRATCH / "read-only"
    shutil.copytree(ROOT / "vrsp_geo", copy / "vrsp_geo", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "data", copy / "data")
    for package in copy.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    seconds = timed(
        _command, "demo", folder=copy, HOME=os.devnull, XDG_CACHE_HOME=os.devnull, NUMBA_CACHE_DIR=""
    )[0]
    check((copy / "demo.html").is_file() and not list(copy.rglob("*.nbi")), "the read-only install")
    return seconds


def _search(
    options: str, settings: str = "", before: str = "", interrupt_after: float = 0
) -> tuple[float, float, str]:
    """Return the seconds from the start, or from Ctrl-C, to the end of a search; its peak memory; and why."""
    program = SEARCH.format(options=options, settings=settings, before=before)
    with subprocess.Popen(
        [sys.executable, "-c", program], cwd=ROOT, stdout=subprocess.PIPE, text=True
    ) as child:
        child.stdout.readline()
        time.sleep(interrupt_after)
        start = time.time()
        if interrupt_after:
            child.send_signal(signal.SIGINT)
        end, memory, reason = child.stdout.readline().split(maxsplit=2)
    return float(end) - start, float(memory), reason


def _capped(room: int) -> tuple[str, str, str, bool]:
    cap = f"resource.setrlimit(resource.RLIMIT_AS, [int(1e6 * (megabytes('VmSize') + {room}))] * 2)"
    seconds, memory, reason = _search("", before=cap)
    where = "at `max_labels`" if "max_labels" in reason else "at the cap"
    measured = f"{where}, after {seconds:.1f} s; peak {memory:.0f} MB"
    return f"2⁶⁰ routes, {room:,} MB to spare", "an error that names the FPTAS", measured, "fptas" in reason


def _interrupted(labels: int, delays: tuple[float, ...]) -> tuple[str, str, str, bool]:
    methods = "method='exact'", "method='dp'", "method='fptas', epsilon=1e-9"
    stops = [
        _search(one, f"max_labels={labels}", interrupt_after=delay) for one in methods for delay in delays
    ]
    check(all("KeyboardInterrupt" in stop[2] for stop in stops), "a search ended before Ctrl-C")
    slowest = max(stop[0] for stop in stops)
    return (
        f"Ctrl-C with `max_labels` {labels:,}, slowest of {len(stops)}",
        "1 s",
        f"{slowest:.2f} s",
        slowest < 1,
    )


def main() -> None:
    """Print the targets."""
    cache = {"NUMBA_CACHE_DIR": str(SCRATCH / "numba")}
    cold = timed(_command, "demo", **cache)[0]
    compiled = {file: file.stat().st_mtime_ns for file in (SCRATCH / "numba").rglob("*.nb?")}
    warm, usage = interleaved(lambda: _command("demo", **cache), lambda: _command("--help"))
    once = compiled == {file: file.stat().st_mtime_ns for file in (SCRATCH / "numba").rglob("*.nb?")} != {}
    targets(
        (
            "First `demo`, with compilation",
            "20 s, once",
            f"{cold:.1f} s, {'once' if once else 'repeated'}",
            cold < 20 and once,
        ),
        ("Warm `demo`", "3 s", f"{warm:.1f} s", warm < 3),
        ("`--help`", "0.3 s", f"{usage:.2f} s", usage < 0.3),
        ("`demo` with no writable cache", "works", f"works, in {_read_only():.1f} s each time", True),
        _capped(1000),
        _capped(200),
        _interrupted(10**7, (0.05, 0.1, 0.2)),
        _interrupted(10**8, (0.3, 0.8, 1.5)),
    )
