"""Plain values that Python has no type for."""

from dataclasses import dataclass
from typing import Any

from lamjit import _pickle


class Numeral(int):
    """An integer that is a Church numeral in the language."""

    __module__ = "lamjit"
    __slots__ = ()

    def __repr__(self) -> str:
        return f"Numeral({self})"

    def __str__(self) -> str:
        return int.__repr__(self)

    def __reduce__(self) -> _pickle.Reduced:
        return _pickle.reduce(type(self), (int(self),))


@dataclass(frozen=True)
class Data:
    """A constructor of a `data` item, with its fields."""

    __module__ = "lamjit"

    constructor: str
    fields: tuple[Any, ...] = ()

    def __reduce__(self) -> _pickle.Reduced:
        return _pickle.reduce(type(self), (self.constructor, self.fields))


@dataclass(frozen=True)
class Diagram:
    """A lambda diagram in John Tromp's notation, which a notebook shows as a picture."""

    __module__ = "lamjit"

    svg: str

    def __repr__(self) -> str:
        return "<lambda diagram>"

    def _repr_svg_(self) -> str:
        return self.svg

    def __reduce__(self) -> _pickle.Reduced:
        return _pickle.reduce(type(self), (self.svg,))
