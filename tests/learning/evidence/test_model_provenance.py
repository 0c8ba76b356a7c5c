"""A model says whom it describes, and whether it was changed by hand."""

import json
from dataclasses import replace

import pytest

import vrsp_geo as vg
from tests.support.evidence import report_text


def test_a_model_that_was_changed_by_hand_says_so(streets, model, tmp_path):
    model.save(file := tmp_path / "model.json")
    assert model.held_out in report_text(vg.add_response_times(streets, model=file), tmp_path / "report.html")
    saved = json.loads(file.read_text())
    file.write_text(json.dumps(saved | {"model": saved["model"] | {"fixed": 200}}))
    for edited in (vg.ResponseModel.load(file), replace(model, late=9)):
        text = report_text(vg.add_response_times(streets, model=edited), tmp_path / "report.html")
        assert ("changed by hand" in text, "was off by" in text, edited.held_out) == (True, False, "")


@pytest.mark.parametrize(
    "change",
    [
        {"fixed": "2"},
        {"other_roads": "2"},
        {"late_share": None},
        {"paces": {"main": "60"}},
        {"periods": 2},
        {"period_costs": {"night": -500}},
        {"early_shape": ["0.3", 0.6, 0.8]},
        {"stations": [["A", 1, 2]]},
        {"includes_turnout": "no"},
    ],
)
def test_a_saved_model_with_a_wrong_value_is_refused(tmp_path, change):
    vg.ResponseModel().save(file := tmp_path / "model.json")
    saved = json.loads(file.read_text())
    file.write_text(json.dumps(saved | {"model": saved["model"] | change}))
    with pytest.raises(vg.InputError, match=f"{next(iter(change))}|fixed"):
        vg.ResponseModel.load(file)


def test_the_default_says_whom_it_describes(town, tmp_path):
    network = vg.add_response_times(town)
    router = vg.Router(network)
    results = (
        vg.ResponseModel(),
        network,
        router.compare(1, 9),
        vg.dispatch(router, [1], 9),
        vg.coverage(router, [1]),
    )
    for text in (*map(repr, results), vg.travel_time_matrix(router, [1], [9])["time_source"][0]):
        assert "urban fire engines, and ambulances can be far slower" in " ".join(text.split())
