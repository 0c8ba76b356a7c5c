import ast
import subprocess
import sys

import vrsp_geo as vg
from tests.support.outside import ROOT

LAYERS = ["streets", "times", "solvers", "routing", "analysis", "maps", "datasets", "cli", "__main__"]
GEOGRAPHY = {
    "pandas",
    "geopandas",
    "shapely",
    "osmnx",
    "vrsp_geo.network",
    "vrsp_geo.streets",
    "vrsp_geo.times",
}


def imports():
    """Yield each part of the package with each part, or library, that it imports."""
    for file in (ROOT / "vrsp_geo").rglob("*.py"):
        part = file.relative_to(ROOT / "vrsp_geo").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for alias in node.names:
                    path = f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".").split(".")
                    yield part, ".".join(path[: 1 + (path[0] == "vrsp_geo")])


def test_imports_point_one_way():
    def layer(part):
        return LAYERS.index(part) if part in LAYERS else -1

    ours = {
        (part, name.removeprefix("vrsp_geo.")) for part, name in imports() if name.startswith("vrsp_geo.")
    }
    assert ("routing", "solvers") in ours
    assert not {(part, other) for part, other in ours if layer(other) > layer(part)}
    assert not GEOGRAPHY & {name for part, name in imports() if part == "solvers"}


def test_the_import_and_the_help_load_no_heavy_library():
    program = (
        "import sys, vrsp_geo.cli.app as a; a.app(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "Usage" in loaded
    assert not {"numpy", "pandas", "numba", "osmnx", "folium"} & set(loaded.split())


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in vg.__all__:
        assert getattr(vg, name).__doc__
        assert f"`{name}" in manual
