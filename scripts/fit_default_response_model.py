"""Fit the default response model: python -m scripts.fit_default_response_model

It needs the outside data (docs/test-data.md), and uses only San Francisco's fitting days. It has no
stations or neighbourhoods, which wouldn't travel.
"""

from dataclasses import replace
from pathlib import Path

import vrsp_geo as vg
from tests.support import san_francisco
from tests.support.outside import ROOT
from vrsp_geo.learning.dispatch_logs.regression.fitting import fit_from
from vrsp_geo.times.periods import HOURS

TARGET = Path("vrsp_geo", "times", "models", "response_default.json")


def fitted() -> vg.ResponseModel:
    """Return the default. It starts from round figures, so that it doesn't depend on the last one."""
    start = vg.ResponseModel(
        fixed=80,
        paces={"main": 65, "tertiary": 70, "residential": 80},
        periods=dict.fromkeys(HOURS, 1.0),
        late=80,
        late_share=0.2,
        early_shape=(0.3, 0.6, 0.8),
        late_shape=(0.4, 1, 1.7, 5),
    )
    runs = vg.read_responses(san_francisco.runs("fitting"))
    model = fit_from(san_francisco.streets(), runs, start, trust_prior=False)
    words = f"{model.runs:,} runs of fire engines in San Francisco"
    return replace(model, stations=(), centre=(0, 0), cells=(), other_roads=1.0, fitted_on=words, held_out="")


if __name__ == "__main__":
    (default := fitted()).save(ROOT / TARGET)
    print(default, default.check, sep="\n")
