"""A program written for an earlier release keeps working. tests/released has a record of each."""

import json

import pytest

import vrsp_geo as vg
from tests.support.manual import run_examples
from tests.support.outside import ROOT
from tests.support.surface import surface

RELEASED = ROOT / "tests" / "released"
OPTIONAL = ("VAR_POSITIONAL", "VAR_KEYWORD")
# How the printed results begin that were wrong, and that docs/upgrading.md lists. This one misjudged a delay.
CORRECTED = ("Take the constrained route: it takes 2.7 s longer on average",)


def takes_the_same_calls(old, new):
    by_position = [one for one in old if one[1].startswith("POSITIONAL")]
    by_name = {name: (kind, default) for name, kind, default in new}
    return (
        new[: len(by_position)] == by_position
        and all(by_name.get(name, (0, 0))[1] == default for name, _, default in old)
        and all(one in old or one[2] is not None or one[1] in OPTIONAL for one in new)
    )


def takes_the_same_flags(old, new):
    return all(new.get(flag) == rules for flag, rules in old.items()) and not any(
        rules["required"] for flag, rules in new.items() if flag not in old
    )


KEEPS = {
    "signatures": takes_the_same_calls,
    "flags": takes_the_same_flags,
    "columns": lambda old, new: new[: len(old)] == old,  # New ones go last.
    **dict.fromkeys(("members", "bases", "keys"), lambda old, new: set(old) <= set(new)),
}


def breaks(released, now):
    return [
        f"{part} of {name}"
        for part, entries in released.items()
        for name, old in entries.items()
        if name not in now[part] or not KEEPS[part](old, now[part][name])
    ]


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    return surface(tmp_path_factory.mktemp("surface"))


@pytest.mark.parametrize(
    "record", sorted(RELEASED.glob("*/surface.json")), ids=lambda record: record.parent.name
)
def test_nothing_is_lost_or_moved(record, now):
    assert breaks(json.loads(record.read_text("utf-8")), now) == []


@pytest.mark.parametrize(
    ("part", "name", "change"),
    [
        ("signatures", "coverage", lambda old: [old[1], old[0], *old[2:]]),
        ("signatures", "coverage", lambda old: [one for one in old if one[0] != "demand"]),
        ("signatures", "coverage", lambda old: [*old, ["more", "KEYWORD_ONLY", None]]),
        ("signatures", "coverage", lambda old: [*old[:2], [*old[2][:2], "300"], *old[3:]]),
        ("members", "Route", lambda old: old[1:]),
        ("bases", "InputError", lambda old: [base for base in old if base != "ValueError"]),
        ("columns", "edges", lambda old: [*old[:4], "new", *old[4:]]),
        ("flags", "route", lambda old: {flag: rules for flag, rules in old.items() if flag != "-o"}),
    ],
)
def test_the_guard_notices(now, part, name, change):
    changed = now | {part: now[part] | {name: change(now[part][name])}}
    assert breaks(now, changed) == [f"{part} of {name}"]


@pytest.mark.filterwarnings("ignore::vrsp_geo.VrspWarning", "ignore::DeprecationWarning:pulp")
@pytest.mark.parametrize(
    "page", sorted(RELEASED.glob("*/*.txt")), ids=lambda page: f"{page.parent.name}-{page.stem}"
)
def test_the_examples_of_its_manual_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    vg.datasets.copy_samples()
    assert run_examples(page, tmp_path, request, CORRECTED)
