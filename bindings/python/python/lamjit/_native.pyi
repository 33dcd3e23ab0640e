from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, TypeVar, final, overload

from lamjit._data import Diagram, Numeral

__all__ = ["VERSION", "Engine", "Term", "Value", "run_command"]

_Result = TypeVar("_Result", Numeral, int, Term, Value)
_Source: TypeAlias = str | bytes | Term
_Order: TypeAlias = Literal[
    "normal", "applicative", "rightmost-outermost", "rightmost-innermost", "value", "need", "name"
]

VERSION: str

@final
class Engine:
    def __new__(
        cls,
        *,
        strategy: Literal["value", "need", "name"] = "value",
        backend: Literal["jit", "interp"] = "jit",
        timeout: float | None = None,
        fuel: int | None = None,
        max_heap: int | None = None,
        max_stack: int | None = None,
        max_output: int | None = None,
        max_source: int | None = None,
        free_variables: bool = False,
        on_print: Callable[[str], object] | None = None,
    ) -> Engine: ...
    def load(self, source: _Source, *, name: str | None = None, syntax: str = "native") -> None: ...
    @overload
    def eval(
        self, source: _Source, *, name: str | None = None, syntax: str = "native", returns: None = None
    ) -> Any: ...
    @overload
    def eval(
        self, source: _Source, *, name: str | None = None, syntax: str = "native", returns: type[_Result]
    ) -> _Result: ...
    @overload
    def call(self, name: str, /, *args: object, returns: None = None) -> Any: ...
    @overload
    def call(self, name: str, /, *args: object, returns: type[_Result]) -> _Result: ...
    def define(self, name: str, value: object) -> None: ...

@final
class Value:
    @overload
    def __call__(self, *args: object, returns: None = None) -> Any: ...
    @overload
    def __call__(self, *args: object, returns: type[_Result]) -> _Result: ...
    def size(self) -> int: ...

@final
class Term:
    def __new__(cls, source: str | bytes, *, syntax: str = "native") -> Term: ...
    def step(self, order: _Order = "normal") -> Term | None: ...
    @overload
    def convert(self, notation: Literal["blc8"]) -> bytes: ...
    @overload
    def convert(self, notation: Literal["named", "distinct", "debruijn", "blc", "ski", "latex", "svg"]) -> str: ...
    def diagram(self) -> Diagram: ...
    def _repr_latex_(self) -> str | None: ...
    def __eq__(self, value: object, /) -> bool: ...
    def __hash__(self) -> int: ...

def run_command(arguments: Sequence[str]) -> int: ...
