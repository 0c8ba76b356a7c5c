"""The code in the README and the manual runs, and their links lead somewhere."""

import re
import shutil

import pytest

import vrsp_geo as vg
from tests.support.command import run
from tests.support.outside import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh|csv)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.filterwarnings("ignore:The street nearest to", "ignore::DeprecationWarning:pulp")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, request):
    if any(re.search(r"network_from_(place|point)|--place ", code) for _, code in blocks(page)):
        request.getfixturevalue("server")
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "data" / "helsinki.osm.pbf", "city.osm.pbf")
    shutil.copy(ROOT / "data" / "helsinki_trips_generated.csv", "trips.csv")
    names, ran = {}, 0
    for language, code in blocks(page):
        commands = re.findall(r"^vrsp-geo (.*?)(?:\s+#.*)?$", code, re.M)
        for command in commands:
            run(command)
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "csv":
            (tmp_path / "layout.csv").write_text(code, "utf-8")
            assert vg.read_survey("layout.csv").stretches["mean"].gt(0).all()
        ran += len(commands) + (language != "sh")
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
