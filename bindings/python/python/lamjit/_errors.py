"""The exceptions."""

from typing import Literal

from lamjit import _pickle


class Error(Exception):
    """The base of lamjit's exceptions. Its text has the position, the source line, the call stack and advice."""

    __module__ = "lamjit"

    message: str
    """What went wrong, and nothing else."""
    file: str | None = None
    """The name of the source, if the error is at one place."""
    line: int | None = None
    """From 1."""
    column: int | None = None
    """In characters, from 1."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.message = text

    def __reduce__(self) -> _pickle.Reduced:
        return (*_pickle.reduce(type(self), self.args), vars(self))


class SourceError(Error):
    """The source does not parse, or names something that does not exist."""

    __module__ = "lamjit"


class EvaluationError(Error):
    """The program did something that has no meaning, such as dividing by zero."""

    __module__ = "lamjit"


class ConversionError(Error):
    """A value cannot cross between Python and the language, or a notation cannot express a term."""

    __module__ = "lamjit"


class UsageError(Error):
    """The engine cannot do what was asked, such as use a value of another engine."""

    __module__ = "lamjit"


class LimitError(Error):
    """The program has met a limit."""

    __module__ = "lamjit"

    limit: Literal["time", "fuel", "heap", "stack", "output", "source", "system"]
    """Which one. `"system"` means that the system has refused memory."""
