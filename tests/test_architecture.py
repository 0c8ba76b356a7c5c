import ast
import inspect
import re
import subprocess
import sys
from collections import Counter, defaultdict

import networkx as nx

import vrsp_geo as vg
from tests.support.outside import ROOT

PACKAGE = ROOT / "vrsp_geo"
LAYERS = [
    "basics",
    "tables",
    "streets",
    "solvers",
    "times",
    "network",
    "sources",
    "routing",
    "learning",
    "inspection",
    "analysis",
    "maps",
    "datasets",
    "cli",
]
GEOGRAPHY = (
    "pandas",
    "geopandas",
    "shapely",
    "osmnx",
    "vrsp_geo.network",
    "vrsp_geo.sources",
    "vrsp_geo.streets",
    "vrsp_geo.times",
)
NOT_OURS = {"_replace", "_make", "_asdict", "_fields", "_children"}  # of named tuples, and of folium
TREES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts): ast.parse(file.read_bytes())
    for file in PACKAGE.glob("*/**/*.py")
}


def folder(module):
    return module.split(".")[1]


def imports():
    """Yield each module with the full name of each thing that it imports."""
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for alias in node.names:
                    yield module, f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".")


def our_imports():
    for module, name in imports():
        if other := next((one for one in (name, name.rpartition(".")[0]) if one in TREES), None):
            yield module, other


def test_imports_point_one_way():
    assert {file.stem for file in PACKAGE.glob("*.py")} == {"__init__", "__main__"}
    assert set(map(folder, TREES)) == set(LAYERS)
    ours = {(folder(module), folder(other)) for module, other in our_imports()}
    assert ("routing", "solvers") in ours
    assert not {(part, other) for part, other in ours if LAYERS.index(other) > LAYERS.index(part)}
    assert not [
        name for module, name in imports() if folder(module) == "solvers" and name.startswith(GEOGRAPHY)
    ]


def test_no_modules_import_each_other():
    assert not list(nx.simple_cycles(nx.DiGraph(list(our_imports()))))


def test_every_kernel_is_in_solvers():
    compilers = (
        "numba",
        "vrsp_geo.solvers.jit.kernel",
        "vrsp_geo.solvers.jit.inline",
        "vrsp_geo.solvers.jit.alloc",
    )
    assert {folder(module) for module, name in imports() if name.startswith(compilers)} == {"solvers"}


def test_no_folder_reads_the_private_attributes_of_another():
    own, read = defaultdict(set), set()
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                own[folder(module)].add(node.name)
            elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
                own[folder(module)].add(getattr(node, "id", None) or node.attr)
            elif isinstance(node, ast.Attribute) and re.search(r"(?<!^self)\._[a-z]\w*$", ast.unparse(node)):
                read.add((module, node.attr))
    assert read
    assert not {(module, name) for module, name in read if name not in own[folder(module)] | NOT_OURS}
    assert {module for module, name in read if name == "_inner"} == {"vrsp_geo.basics.internals"}


def test_no_module_is_named_like_another_folder():
    rooms = {name for module in TREES for name in module.split(".")[1:-1]}
    assert not [module for module in TREES if module.split(".")[-1] in rooms - set(module.split(".")[:-1])]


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
    """The reference is made of these docstrings."""
    for name in vg.__all__:
        assert getattr(vg, name).__doc__


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_public_parameter_is_untyped():
    public = [getattr(vg, name) for name in vg.__all__]
    members = [
        member
        for kind in filter(inspect.isclass, public)
        for name, member in inspect.getmembers(kind)
        if name == "__init__" or not name.startswith("_")
    ]
    parameters = [
        (function.__qualname__, parameter)
        for function in filter(inspect.isfunction, [*public, *members])
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and parameter.kind != parameter.VAR_KEYWORD
    ]
    assert len(parameters) > 300
    untyped = re.compile(r"\b(Any|object|_empty)\b")
    assert [(name, one.name) for name, one in parameters if untyped.search(str(one.annotation))] == []


def test_the_files_that_the_architecture_names_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    named = re.findall(r"`([\w/]+(?:\.pyi?|/))`", page)
    assert len(named) > 40
    assert [name for name in named if not (ROOT / name).exists() and not any(PACKAGE.rglob(name))] == []


def test_a_folder_can_be_taken_in_at_a_glance():
    sizes = Counter(file.parent for file in PACKAGE.rglob("*.*") if "__pycache__" not in file.parts)
    assert [folder.name for folder, size in sizes.items() if size > 14] == ["commands"]
