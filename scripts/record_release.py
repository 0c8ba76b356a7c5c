"""Record what this checkout promises, for tests/test_released.py: python -m scripts.record_release

Run it once, on the commit that is released. A record is never written again.
"""

import json
import tempfile
from pathlib import Path

import vrsp_geo as vg
from tests.support.manual import blocks
from tests.support.outside import ROOT
from tests.support.surface import surface


def main() -> None:
    """Write the surface and the manual's examples to tests/released/VERSION."""
    folder = ROOT / "tests" / "released" / vg.__version__
    folder.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        lines = [
            f" {json.dumps(part)}: {{\n"
            + ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
            + "\n }"
            for part, entries in surface(Path(scratch)).items()
        ]
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        if examples := [f"```{language}\n{code}```\n" for language, code in blocks(page)]:
            (folder / f"{page.stem.lower()}.txt").write_text("\n".join(examples), "utf-8")


if __name__ == "__main__":
    main()
