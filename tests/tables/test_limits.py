"""A small file that unpacks to a huge one is refused before it is unpacked."""

import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlwt

import vrsp_geo as vg
from vrsp_geo.basics import limits
from vrsp_geo.tables.file_formats.excel import read_sheets

READERS = [vg.read_responses, vg.read_traces, vg.read_survey, vg.network_from_edges]


@pytest.mark.parametrize("read", READERS)
def test_a_parquet_file_is_measured_before_it_is_read(tmp_path, read):
    text = pa.DictionaryArray.from_arrays(np.zeros(300_000, np.int32), ["x" * 10_000])  # 3 GB as text
    pyarrow.parquet.write_table(pa.table({"note": text}), file := tmp_path / "a.parquet", store_schema=False)
    with pytest.raises(vg.InputError, match="more than 1 GB"):
        read(file)


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("name", ["a.csv.gz", "a.zip", "a.xlsx", "a.geojson.gz", "a.kmz"])
def test_the_limit_holds_for_packed_files(tmp_path, monkeypatch, name, read):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    content = b"lat,lon,time\n" + b"60.1,24.9,1\n" * 50_000
    (file := tmp_path / name).write_bytes(gzip.compress(b'{"a": ' * ("json" in name) + content))
    if not name.endswith("gz"):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.kml" if name == "a.kmz" else "a.csv", content)
    with pytest.raises(vg.InputError, match="which is the limit"):
        read(file)


def test_a_far_format_adds_no_columns_and_a_far_value_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in (["u", "v", "travel_time"], [1, 2, 30], [None, 3, 40]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active["XFD1"].number_format = "0.00"
    book.save(file := tmp_path / "a.xlsx")
    assert read_sheets(file.read_bytes(), "a", None)[0]["Sheet"][1:] == [[1, 2, 30], [1, 3, 40]]
    book.active["XFD5000"] = "x"
    book.save(file)
    with pytest.raises(vg.InputError, match="50,000,000 cells"):
        vg.network_from_edges(file)


def test_an_old_workbook_reads_as_a_new_one(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("Log")
    sheet.write_merge(0, 0, 0, 3, "Runs in May")
    cells = {"unit": 7, "origin_lat": 60.1652, "origin_lon": 24.9452, "lat": 60.176, "lon": 24.95}
    cells |= {"departure": datetime.datetime(2024, 5, 14, 10), "travel_time": datetime.time(4, 30)}
    for at, (header, value) in enumerate(cells.items()):
        sheet.write(1, at, header)
        style = {"departure": "d.m.yyyy h:mm", "travel_time": "h:mm"}.get(header, "General")
        sheet.write(2, at, value, xlwt.easyxf(num_format_str=style))
    book.save(file := tmp_path / "log.xls")
    run = vg.read_responses(file).runs.iloc[0]
    assert (run["unit"], run["departure"], run["travel_time"]) == (7, cells["departure"], 270)
