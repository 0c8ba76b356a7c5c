"""The generated samples, and two readings of a network that they were added to."""

import html
import re

import vrsp_geo as vg
from tests.support.outside import ROOT
from tests.support.towns import at

SAMPLE = vg.datasets.example_file
STATIONS = SAMPLE("helsinki_stations_generated.csv")
TRACES = SAMPLE("helsinki_traces_generated.csv.gz")
SAVED = ROOT / "tests" / "data"
SLOW_CREW = vg.ResponseModel(stations=[("Slow", *at(0, 0)[::-1], 40)])


def on_time(network):
    return vg.coverage(vg.Router(network), STATIONS).on_time_share


def report_text(network, path, **options):
    return text_of_report(vg.coverage(vg.Router(network), STATIONS), path, **options)


def text_of_report(result, path, **options):
    vg.report(result, path, **options)
    return text_of_page(path)


def text_of_page(path):
    body = path.read_text("utf-8").partition("<body>")[2]
    return html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"</(p|td|th|li|h\d)>", " ", body)))
