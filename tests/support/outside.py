"""Where the project and the outside test data are."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
DATA = Path(os.environ.get("VRSP_GEO_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
