"""SciPy's ``milp``, so that Ctrl-C stops it. It heeds no signal, so a long solve gets its own process."""

from __future__ import annotations

import pickle
import subprocess
import sys
import time
from typing import Any

from scipy.optimize import OptimizeResult, milp

TIME_LIMIT = 1
"""The status of a solve that ran out of time."""

_PATIENCE = 0.5  # seconds
_PROGRAM = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from scipy.optimize import milp; "
    "result = pickle.dumps(milp(**pickle.load(sys.stdin.buffer))); sys.stderr.buffer.write(b'RESULT' "
    "+ result)"
)


def solve_milp(seconds: float, options: dict[str, Any], **problem: Any) -> OptimizeResult:
    """Return what ``milp`` does within a time limit."""
    until = time.monotonic() + seconds
    result = milp(**problem, options={**options, "time_limit": min(seconds, _PATIENCE)})
    if result.status != TIME_LIMIT or (left := until - time.monotonic()) < _PATIENCE:
        return result
    problem["options"] = {**options, "time_limit": left}
    try:
        # The solver may print, so the result comes by the other stream. An interrupt kills the process.
        job = pickle.dumps(sys.path) + pickle.dumps(problem)
        answer = subprocess.run(
            [sys.executable, "-I", "-c", _PROGRAM], input=job, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return milp(**problem)
    return pickle.loads(answer.stderr.partition(b"RESULT")[2])
