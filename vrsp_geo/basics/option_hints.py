"""Messages that recommend an option, which Python and the command each spell in their own way."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple


class Option(NamedTuple):
    """An argument by its Python name, with the value to give it if there is one."""

    name: str
    value: object = None

    def __str__(self) -> str:
        return f"{self.name}=" + ("" if self.value is None else repr(self.value))


class Hint(str):
    """Text that remembers the options in it.

    >>> hint = Hint("Pass ", Option("unit", "min"), ".")
    >>> hint, hint.spelled(lambda option: f"--{option.name} {option.value}")
    ("Pass unit='min'.", 'Pass --unit min.')
    """

    parts: tuple[str | Option, ...]

    def __new__(cls, *parts: str | Option) -> Hint:
        hint = super().__new__(cls, "".join(map(str, parts)))
        hint.parts = tuple(
            piece for part in parts for piece in (part.parts if isinstance(part, Hint) else (part,))
        )
        return hint

    def __reduce__(self) -> tuple[type[Hint], tuple[str | Option, ...]]:
        return Hint, self.parts

    def spelled(self, spell: Callable[[Option], str]) -> str:
        """Return the text with each option as `spell` writes it."""
        return "".join(spell(part) if isinstance(part, Option) else part for part in self.parts)


def suggest(text: str, option: str, value: object = None) -> Hint:
    """Return a message that ends with an option, and with the value to give it if there is one."""
    return Hint(text, Option(option, value), ".")


def hint_in(problem: BaseException) -> Hint:
    """Return the message of an error or a warning, with the options that it names."""
    return Hint(problem.args[0] if problem.args and isinstance(problem.args[0], Hint) else str(problem))
