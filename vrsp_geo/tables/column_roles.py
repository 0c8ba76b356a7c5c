"""Which column of a table plays which role, by its header and by its values. Every reader decides here."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from vrsp_geo.basics.arrays import Floats
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import Hint, Option, suggest
from vrsp_geo.tables.row_filter import as_key
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.cells import listed, plain_name
from vrsp_geo.tables.values.column_kinds import ValueKind, distinct_values, value_kind
from vrsp_geo.tables.values.header_roles import (
    CAN_NAME_OTHERS,
    COLUMNS,
    NamedColumns,
    Roles,
    find_roles,
    has_word,
    is_known_as,
    missing_named,
)

SEE_INSPECT = "To see how its columns were understood, use inspect_file or `vrsp-geo inspect`."

_MOST_CODES, _MOST_EXPLAINED = 4, 100
_SAME_CITY = 0.5  # degrees
_AXES = r"latitude|longitude|long|lat|lon|lng|northing|easting|[xy_]"
_ID_WORDS = "id|fid|gid|objectid|osmid|no|nr|number|code|index|key|zip|fips|year"


class ColumnRoles:
    """A reader's choice of columns, with its reasons, its doubts, and all that is missing.

    It starts from the headers. The reader then corrects it by the values, and calls `settle`.
    """

    def __init__(self, table: Table, roles: Roles, named: NamedColumns, *, can_be_named: bool = True) -> None:
        self.table, self.roles, self.named = table, roles, named
        self._can_be_named = can_be_named  # whether its reader takes `columns=`
        self.found = find_roles(table.frame.columns, roles, named)
        self.reasons = {header: self._why(role, header) for role, header in self.found.items()}
        self.doubts: list[Hint] = []
        self.suggestions: dict[str, Hashable] = {}  # for `columns=`: its guesses, and a lone likely column
        self._kinds: dict[Hashable, ValueKind] = {}
        self._missing = missing_named({role: own for role, own in named.items() if role in roles}, self.found)

    def __contains__(self, role: str) -> bool:
        return role in self.found

    def __getitem__(self, role: str) -> Hashable:
        return self.found[role]

    def _why(self, role: str, header: Hashable) -> str:
        if role in self.named:
            return "you named it"
        return "its header" if is_known_as(header, (role, *self.roles[role])) else "a word in its header"

    def is_open(self, role: str) -> bool:
        """Tell whether a role has no column, and the user has not said that there is none."""
        return role not in self.found and role not in self.named

    def is_by_header(self, role: str) -> bool:
        """Tell whether a role has a column that the user didn't name."""
        return role in self.found and role not in self.named

    def is_loose(self, role: str) -> bool:
        """Tell whether a role's column has only a word of its header to show for it."""
        return self.is_by_header(role) and not is_known_as(self.found[role], (role, *self.roles[role]))

    def kind(self, header: Hashable) -> ValueKind:
        if header not in self._kinds:
            self._kinds[header] = value_kind(self.table.any_cells(header))
        return self._kinds[header]

    def free(self, *kinds: ValueKind) -> list[Hashable]:
        """Return the columns without a role that hold these kinds of value, by name."""
        taken = {*self.found.values(), *self.table.duplicate_headers}
        headers = [one for one in self.table.frame.columns if one not in taken and self.kind(one) in kinds]
        return sorted(headers, key=plain_name)

    def free_codes(self, most: int = _MOST_CODES, least: int = 2) -> dict[Hashable, list[object]]:
        """Return the columns without a role that hold a few codes, and those codes. A blank counts as one."""
        codes = {}
        for header in self.free(ValueKind.TEXT, ValueKind.NUMBERS):
            values = distinct_values(cells := self.table.cells(header), most + 1)
            if least - cells.hasnans <= len(values) <= most:
                codes[header] = values
        return codes

    def numbers(self, header: Hashable) -> Floats:
        """Return the numbers in a column; none if it holds anything else."""
        with suppress(InputError):
            values = self.table.numbers(header)
            return np.asarray(values[np.isfinite(values)])
        return np.empty(0)

    def free_amounts(self) -> list[Hashable]:
        """Return the columns without a role that hold numbers which vary, aren't negative, and are no ids."""

        def is_amount(values: Floats) -> bool:
            counts_rows = len(values) > 2 and (np.diff(np.sort(values)) == 1).all()
            return bool(len(values) and values.min() >= 0 and np.ptp(values) > 0 and not counts_rows)

        headers = [header for header in self.free(ValueKind.NUMBERS) if not _is_id(header)]
        return [header for header in headers if is_amount(self.numbers(header))]

    def free_coordinates(self, near: Hashable | None = None) -> list[Hashable]:
        """Return the columns without a role that could be coordinates; or those that are much like one."""
        like = None if near is None else self.numbers(near)

        def fits(values: Floats) -> bool:
            if not len(values) or not (values * 100 % 1 > 1e-6).any():
                return False
            return like is None or bool(len(like) and abs(np.median(values) - np.median(like)) < _SAME_CITY)

        return [header for header in self.free(ValueKind.NUMBERS) if fits(self.numbers(header))]

    def assign(self, role: str, header: Hashable, reason: str) -> None:
        """Give a role to a column whose values leave no doubt."""
        if self.found.get(role, header) != header:
            self.reject(role, f"{header!r} fits better")
        self.found[role], self.reasons[header] = header, reason

    def take_by_codes(self, role: str, codes: Iterable[object]) -> bool:
        """Give a role to the one column that holds most of the codes which a user has explained."""
        keys = set(map(as_key, codes))
        held = {
            header: len(keys.intersection(map(as_key, values))) / len(values)
            for header, values in (self.free_codes(_MOST_EXPLAINED, least=1) if keys else {}).items()
        }
        best = [header for header, share in held.items() if share and share == max(held.values())]
        if len(best) == 1:
            self.assign(role, best[0], "it holds the codes that you explained")
        return len(best) == 1

    def reject(self, role: str, reason: str) -> None:
        """Take a role from a column whose values contradict its header."""
        self.reasons[self.found.pop(role)] = f"not the {role}: {reason}"

    def guess(self, headers: Mapping[str, Hashable], reason: str) -> None:
        """Give roles to the columns that probably play them."""
        for role, header in headers.items():
            self.assign(role, header, f"a guess, as {reason}")
        self.suggestions.update(headers)
        taken = " and ".join(f"{header!r} was taken for {role}" for role, header in headers.items())
        guess = f"{self.table.name}: {taken}, as {reason}."
        self.doubts.append(suggest(f"{guess} Confirm or change that with ", "columns", dict(headers)))

    def doubt(self, problem: str, role: str, likely: Sequence[Hashable] = ()) -> None:
        """Note a problem that could change an answer, and the columns that might mend it."""
        if not self._can_be_named:
            self.doubts.append(
                Hint(f"{self.table.name} {problem}. If it is {_either(likely)}, rename that to {role}.")
            )
            return
        if likely:
            advice = Hint(
                f"It may be {_either(likely)}. Name it, as in ", Option("columns", {role: likely[0]}), ", or "
            )
        else:
            advice = Hint("Name its column with ", COLUMNS, ", or ")
        if role in self.found:
            otherwise = Hint("confirm with ", Option("columns", {role: self.found[role]}))
        else:
            otherwise = Hint("say that there is none with ", Option("columns", {role: None}))
        self.doubts.append(Hint(f"{self.table.name} {problem}. ", advice, otherwise, "."))

    def lack(self, what: str | Hint, likely: Sequence[Hashable] = (), role: str | None = None) -> None:
        """Note something that the table must have."""
        self._missing.append(Hint(what, f" (perhaps {_either(likely)})" if likely else ""))
        if role is not None and len(likely) == 1:
            self.suggestions.setdefault(role, likely[0])

    def doubt_position(self, lat: str, lon: str) -> None:
        """Doubt coordinates whose headers are no pair, or are vague beside other columns with like values."""
        stems = [re.sub(_AXES, "", plain_name(self.found[role])) for role in (lat, lon)]
        is_plane = [has_word(self.found[role], "x|y|easting|northing|[xy]coord") for role in (lat, lon)]
        is_pair = stems[0] == stems[1] and is_plane[0] == is_plane[1]
        for role in filter(self.is_loose if is_pair else self.is_by_header, (lat, lon)):
            if rivals := self.free_coordinates(self.found[role] if is_pair else None):
                problem = f"has several columns that could be {role}, and {self.found[role]!r} was used"
                self.doubt(problem, role, rivals)

    @property
    def is_complete(self) -> bool:
        return not self._missing

    def settle(self, told: set[str] | None = None) -> dict[str, Hashable]:
        """Refuse the table if it lacks anything, warn of doubts not yet `told`, and return the roles."""
        if self._missing:
            first, *others = self._missing
            advice = Hint(". ", CAN_NAME_OTHERS) if self._can_be_named else ""
            raise self.table.lacks(first, *(Hint("; and ", what) for what in others), advice)
        told = set() if told is None else told
        for doubt in self.doubts:
            if (gist := doubt.replace(self.table.name, "")) not in told:
                told.add(gist)
                warn(doubt)
        return self.found


def columns_note(found: Mapping[str, Hashable]) -> str:
    return f"Columns used: {', '.join(f'{header!r} as {role}' for role, header in found.items())}."


def _is_id(header: Hashable) -> bool:
    return has_word(header, _ID_WORDS) or bool(re.search(r"[a-z]I[Dd]$|^[A-Z]+ID\d*$", str(header)))


def _either(headers: Iterable[Hashable]) -> str:
    return " or ".join(listed(headers).rsplit(", ", 1)).replace(" or …", ", …")
