"""Options, errors and limits."""

import pytest

import lamjit
from lamjit import Engine, Numeral, Term

OMEGA = "(λx. x x) (λx. x x)"


def test_definitions_last(engine: Engine) -> None:
    engine.define("factor", 12)
    engine.load("scale n = twice (λi. i * factor) n")
    assert (engine.call("scale", 1), engine.call("factor")) == (144, 12)


def test_a_source_is_text_bytes_or_a_term(engine: Engine) -> None:
    assert engine.eval("0000011100111010", syntax="blc", returns=Numeral) == 2
    assert engine.eval(b"\x07\x3a", syntax="blc8", returns=Numeral) == 2
    assert engine.eval(Term("same 2")) == 2
    with pytest.raises(TypeError, match="expected source text, but got int"):
        engine.eval(2)


def test_the_strategy_decides_what_is_evaluated() -> None:
    assert Engine(strategy="need").eval("(λx. 1) (1 / 0)") == 1
    with pytest.raises(lamjit.EvaluationError, match="division by zero"):
        Engine().eval("(λx. 1) (1 / 0)")


def test_print_goes_only_where_it_is_sent(capfd: pytest.CaptureFixture[str]) -> None:
    pieces: list[str] = []
    Engine(on_print=pieces.append).load("print [1, 2]")
    Engine().load("print 3")
    assert ("".join(pieces), capfd.readouterr().out) == ("[1, 2]\n", "")


def test_an_error_says_where_it_is(engine: Engine) -> None:
    with pytest.raises(lamjit.SourceError) as caught:
        engine.load("one = 1\ntwo = one + uno", name="numbers.lam")
    error = caught.value
    assert (error.file, error.line, error.column) == ("numbers.lam", 2, 13)
    assert str(error).startswith(f"numbers.lam:2:13: {error.message}\n  | two = one + uno")


@pytest.mark.parametrize(
    ("options", "source", "limit"),
    [
        ({"timeout": 0.05}, OMEGA, "time"),
        ({"fuel": 1000}, OMEGA, "fuel"),
        ({"max_heap": 8 << 20}, "grow xs = grow (0 : xs)\ngrow []", "heap"),
        ({"max_stack": 1 << 20}, "deep n = 1 + deep n\ndeep 0", "stack"),
        ({"max_output": 3, "on_print": len}, "print 12345", "output"),
        ({"max_source": 8}, "1 + 2 + 3 + 4", "source"),
    ],
)
def test_each_limit_is_named(options: dict[str, object], source: str, limit: str) -> None:
    with pytest.raises(lamjit.LimitError) as caught:
        Engine(**options).eval(source)
    assert caught.value.limit == limit


@pytest.mark.parametrize(
    ("options", "exception", "message"),
    [
        ({"strategy": "eager"}, ValueError, "choose from value, need, name"),
        ({"backend": "gpu"}, ValueError, "unknown backend"),
        ({"timeout": -1}, ValueError, "not negative"),
        ({"timeout": float("nan")}, ValueError, "must be finite"),
        ({"max_heap": -1}, OverflowError, "negative"),
        ({"on_print": 1}, TypeError, "must be callable"),
    ],
)
def test_a_bad_option_is_refused(options: dict[str, object], exception: type[Exception], message: str) -> None:
    with pytest.raises(exception, match=message):
        Engine(**options)
