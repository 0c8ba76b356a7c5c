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
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    return sum("image/png" in one or "<iframe" in one.get("text/html", "") for one in shown)


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_is_committed_clean_and_runs(file, tmp_path):
    assert not any(
        cell.get("outputs") or cell.get("execution_count") for cell in nbformat.read(file, 4).cells
    )
    assert pictures(file, tmp_path) >= 3


@pytest.mark.parametrize(
    ("number", "name", "count"),
    [(1, "baltimore.osm.pbf", 5), (2, "tel_aviv.graphml", 4), (4, "baltimore.osm.pbf", 4)],
)
def test_the_setting_switches_to_a_file(data, tmp_path, number, name, count):
    assert pictures(NOTEBOOKS[number - 1], tmp_path, f"Path({str(data / 'osm' / name)!r})") == count


def test_the_setting_switches_to_a_survey_of_your_own(tmp_path):
    files = [str(ROOT / "data" / name) for name in ("helsinki.osm.pbf", "helsinki_trips_generated.csv")]
    assert pictures(NOTEBOOKS[2], tmp_path, f"(Path({files[0]!r}), {files[1]!r})") == 3
