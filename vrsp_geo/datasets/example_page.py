"""The paper's example as a page of its own: its network, a slider for the limit R, and its ten runs."""

from __future__ import annotations

import html
import json
from dataclasses import dataclass
from importlib.resources import files
from string import Template

import networkx as nx
import pandas as pd

from vrsp_geo.basics.files import FilePath
from vrsp_geo.basics.safe_saving.outputs import write_text
from vrsp_geo.datasets.example_trips import TABLE_1_LAYOUT, TABLE_1_LIMIT
from vrsp_geo.datasets.examples import TABLE_1, example_file, sourasky
from vrsp_geo.routing.results.route import Route
from vrsp_geo.routing.router import Router


@dataclass(frozen=True, repr=False)
class ExamplePage:
    """One HTML file that needs no other. A notebook shows it, and `save` writes it."""

    html: str

    def save(self, path: FilePath) -> None:
        """Write the page."""
        write_text(path, self.html)

    def __repr__(self) -> str:
        return "<A page on Table 1 of Elalouf (2012). Show it in a notebook, or save it.>"

    def _repr_html_(self) -> str:
        frame = 'title="The Sourasky example" style="width:100%;height:900px;border:1px solid #d5d8dc"'
        return f'<div><iframe {frame} srcdoc="{html.escape(self.html)}"></iframe></div>'


def sourasky_page() -> ExamplePage:
    """Return a page on which to explore Table 1 of Elalouf (2012). It works offline.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> vg.datasets.sourasky_page().save("sourasky.html")
    """
    router = Router(sourasky())
    runs = pd.read_csv(example_file(TABLE_1), index_col=0).drop(["Average", "Data variance"])
    front = router.front(1, 10)
    paths = map(router.follow, nx.all_simple_paths(router.network.to_graph(), 1, 10))
    example = {
        "nodes": TABLE_1_LAYOUT,
        "roads": [
            {**_in_minutes(router.follow(list(map(int, name.split("→"))))), "runs": runs[name].tolist()}
            for name in runs
        ],
        "routes": [
            {**_in_minutes(route), "onFront": route in front}
            for route in sorted(paths, key=lambda one: one.mean)
        ],
        "limit": TABLE_1_LIMIT,
    }
    template, style, script = (
        (files("vrsp_geo.datasets") / "page" / f"sourasky.{kind}").read_text("utf-8")
        for kind in ("html", "css", "js")
    )
    return ExamplePage(Template(template).substitute(style=style, script=script, example=json.dumps(example)))


def _in_minutes(route: Route) -> dict[str, object]:
    return {"nodes": route.nodes, "mean": route.mean / 60, "variance": route.variance / 3600}
