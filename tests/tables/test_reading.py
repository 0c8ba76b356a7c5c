import datetime

import openpyxl
import pandas as pd
import pytest

import vrsp_geo as vg
from vrsp_geo.tables.file_formats import excel as workbooks

CLEAN = "u,v,travel_time,travel_time_var,name\n1,2,90.5,12.25,{}\n2,3,1500,0,Back Lane\n"


def rows(path, **options):
    edges = vg.network_from_edges(path, **options).edges.reset_index()
    return edges[["u", "v", "travel_time", "travel_time_var", "name"]].to_numpy().tolist()


def expected(name="Rue d'Été"):
    return [[1, 2, 90.5, 12.25, name], [2, 3, 1500, 0, "Back Lane"]]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: ("sep=;\n" + text.replace(",", ";").replace(".", ",").replace("1500", "1.500")).encode(),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", " , ").encode(),
        lambda text: text.replace("90.5", "９０．５").encode(),
        lambda text: text.replace("name\n", "name\n-,-,-,-,\n").encode(),
        lambda text: f"```csv\n{text}```\n".encode(),
        lambda text: text.replace("name\n", "name\n-,,[s],s²,\n").encode(),
        lambda text: text.replace("1500", '"1,500"').encode(),
        lambda text: ("Survey of 2024,,,,\n,,,,\n" + text + ",,,,\n\n").encode(),
        lambda text: text.replace("\n", ",,\n\n").encode(),
        lambda text: text.replace("u,v,travel_time,", "U,V,Travel Time,").encode(),
        lambda text: text.replace("1,2,90.5", "1.0,2.0,1:30.5").encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, save):
    (tmp_path / "edges.csv").write_bytes(save(CLEAN.format("Rue d'Été")))
    assert rows(tmp_path / "edges.csv") == expected()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Rue d'Été", "cp1252"),
        ("שדרות דוד המלך", "cp1255"),
        ("Невский проспект", "cp1251"),
        ("Złota", "cp1250"),
    ],
)
def test_code_pages_are_guessed_aloud(tmp_path, name, encoding):
    (tmp_path / "edges.csv").write_bytes(CLEAN.format(name).encode(encoding))
    with pytest.warns(vg.VrspWarning, match=f"read as {encoding}"):
        assert rows(tmp_path / "edges.csv") == expected(name)
    assert rows(tmp_path / "edges.csv", encoding=encoding) == expected(name)


def test_a_total_and_a_stray_byte_are_passed_over_aloud(tmp_path):
    file = tmp_path / "edges.csv"
    file.write_text(CLEAN.format("Rue d'Été") + "Total,,1590.5,12.25,\n", "utf-8")
    with pytest.warns(vg.VrspWarning, match="row 4 is a total"):
        assert rows(file) == expected()
    file.write_bytes(CLEAN.format("Rue d'Été?").encode().replace(b"?", b"\xff"))
    with pytest.warns(vg.VrspWarning, match="stray bytes, the first on line 2"):
        assert rows(file) == expected("Rue d'Été\ufffd")


@pytest.mark.parametrize("streamed_above", [0, 10**9])
def test_a_workbook_with_notes_and_clock_times(tmp_path, monkeypatch, streamed_above):
    monkeypatch.setattr(workbooks, "_MERGED_UP_TO", streamed_above)
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    for title in ("Edges", "Copy"):
        sheet = book.create_sheet(title)
        for row in (
            ["u", "v", "travel_time", "variance"],
            [1.0, 2, datetime.time(1, 30), 4],
            [2, "3", datetime.time(0, 1, 30), 4],
        ):
            sheet.append(row)
        sheet["C2"].number_format = "h:mm"  # what Excel makes of a typed 1:30
        book.save(tmp_path / f"{title}.xlsx")
    assert vg.network_from_edges(tmp_path / "Edges.xlsx").edges["travel_time"].to_dict() == {
        (1, 2, 0): 90,
        (2, 3, 0): 90,
    }
    with pytest.raises(vg.InputError, match=r"several sheets.*sheet="):
        vg.network_from_edges(tmp_path / "Copy.xlsx")
    assert len(vg.network_from_edges(tmp_path / "Copy.xlsx", sheet="Copy").edges) == 2
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "Copy.xlsx").read_bytes()[:900])
    with pytest.raises(vg.InputError, match="can't be read as an Excel workbook"):
        vg.network_from_edges(tmp_path / "cut.xlsx")


def test_an_edge_table_in_minutes_with_nodes():
    edges = pd.DataFrame({"u": ["a"], "v": ["b"], "travel_time": [2], "travel_time_var": [0.25]})
    nodes = pd.DataFrame({"id": ["b", "a"], "lat": [0.01, 0], "lon": [30, 30]})
    before = edges.copy()
    route = vg.Router(vg.network_from_edges(edges, nodes, unit="min")).route((0, 30), "b")
    assert (route.mean, route.std, route.length) == pytest.approx((120, 30, 1111.95), rel=1e-5)
    assert edges.equals(before)
    with pytest.warns(vg.VrspWarning, match="unit='min'"):
        vg.network_from_edges(edges, nodes)
    with pytest.raises(vg.InputError, match="lacks 1 that the edges use, such as a"):
        vg.network_from_edges(edges, nodes[:1])


@pytest.mark.parametrize("written", ['"1,001"', "1 001", "1'001"])
def test_a_node_s_id_with_thousands_separators_is_a_number(tmp_path, written):
    (file := tmp_path / "edges.csv").write_text(f"u,v\n7,{written}\n{written},7")
    assert list(vg.network_from_edges(file).nodes.index) == [7, 1001]
