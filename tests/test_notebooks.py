import nbformat
import pytest
from nbclient import NotebookClient

from tests.support.outside import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def pictures(file, folder, setting="None"):
    """Run a notebook with this setting, and count the maps and plots that it shows."""
    notebook = nbformat.read(file, 4)
    first = next(cell for cell in notebook.cells if cell.cell_type == "code")
    assert first.source.endswith("\nSETTING = None")
    first.source = first.source.removesuffix("None") + setting
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert setting != "None" or not [one for one in outputs if one.get("name") == "stderr"]
    shown = [output.get("data", {}) for output in outputs]
    return sum("image/png" in one or "<iframe" in one.get("text/html", "") for one in shown)


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_is_committed_with_its_results_and_runs(file, tmp_path, monkeypatch, request):
    text, notebook = file.read_text("utf-8"), nbformat.read(file, 4)
    assert file.stat().st_size < 1e6
    assert not [word for word in ("<iframe", "jupyter.widget", '"stderr"') if word in text]
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    setting = "None"
    if "porto" in file.stem:
        data, setting = request.getfixturevalue("data"), "8"
        monkeypatch.setenv("PORTO_TAXIS", str(data / "gps" / "porto_201?-?1.csv.gz"))
        monkeypatch.setenv("PORTO_STREETS", str(data / "osm" / "porto.osm.pbf"))
    assert pictures(file, tmp_path, setting) >= text.count('"image/png"') >= 3


@pytest.mark.parametrize(
    ("number", "name", "count"),
    [(1, "baltimore.osm.pbf", 4), (2, "tel_aviv.graphml", 5), (4, "baltimore.osm.pbf", 4)],
)
def test_the_setting_switches_to_a_file(data, tmp_path, number, name, count):
    assert pictures(NOTEBOOKS[number - 1], tmp_path, f"Path({str(data / 'osm' / name)!r})") >= count


def test_progress_is_shown_and_then_leaves_nothing():
    code = """
import time
from vrsp_geo.basics.jobs.progress import progress as step
with step("Waiting", 2) as advance:
    time.sleep(1.5)
    advance(1)
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    NotebookClient(notebook).execute()
    assert [(one.output_type, one.get("data")) for one in notebook.cells[0].outputs] == [("display_data", {})]
