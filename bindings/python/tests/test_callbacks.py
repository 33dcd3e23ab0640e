"""Python functions that programs call."""

import gc
import operator
import traceback
import weakref
from collections.abc import Callable
from functools import partial

import pytest

import lamjit
from lamjit import Engine, Value


@pytest.mark.parametrize(
    ("function", "call", "result"),
    [
        (lambda: 7, "f ()", 7),
        (lambda a, b=10: a - b, "f 1", -9),
        (lambda *all: list(all), "f 1", [1]),
        (lambda a, b, c, d, e, f, g, h: [a, b, c, d, e, f, g, h], "f 1 2 3 4 5 6 7 8", [1, 2, 3, 4, 5, 6, 7, 8]),
        (operator.sub, "twice (f 10) 1", 1),
        (partial(operator.sub, 10), "f 1", 9),
        (max, "f [1, 3, 2]", 3),
        (lambda a: lambda b: (a, b), "f 1 2", (1, 2)),
        (lambda _: None, "f 1", ()),
    ],
)
def test_the_signature_gives_the_arity(
    engine: Engine, function: Callable[..., object], call: str, result: object
) -> None:
    engine.define("f", function)
    assert engine.eval(call) == result


def test_too_many_parameters_are_refused(engine: Engine) -> None:
    with pytest.raises(lamjit.ConversionError, match="up to 8 parameters"):
        engine.define("f", lambda a, b, c, d, e, f, g, h, i: a)


def test_a_bad_result_is_refused(engine: Engine) -> None:
    with pytest.raises(lamjit.ConversionError, match="no value for a float"):
        engine.call("twice", lambda n: n / 2, 1)


@pytest.mark.parametrize("exception", [KeyError("missing"), SystemExit(3), KeyboardInterrupt()], ids=repr)
def test_an_exception_comes_out_as_it_went_in(engine: Engine, exception: BaseException) -> None:
    def fail(_: object) -> None:
        raise exception

    for call in (
        lambda: engine.call("twice", fail, 0),
        lambda: engine.call("twice", lambda _: engine.call("twice", fail, 0), 0),
        lambda: Engine(on_print=fail).eval("print 1"),
    ):
        with pytest.raises(type(exception)) as caught:
            call()
        assert caught.value is exception
        assert traceback.extract_tb(exception.__traceback__)[-1].name == "fail"
    assert engine.call("same", 1) == 1


def test_a_callback_calls_back_in_also_through_another_engine(engine: Engine) -> None:
    twice = Engine().eval("λf x. f (f x)")
    engine.define("outside", lambda f: twice(lambda n: f(n), 1))
    assert engine.eval("outside (λn. n * 3)") == 9


def test_endless_nesting_meets_a_limit(engine: Engine) -> None:
    engine.define("again", lambda n: engine.call("again", n))
    with pytest.raises(lamjit.LimitError) as caught:
        engine.call("again", 0)
    assert caught.value.limit == "stack"


def test_a_callback_cannot_load(engine: Engine) -> None:
    with pytest.raises(lamjit.UsageError, match="a callback can only call"):
        engine.call("twice", lambda _: engine.eval("1"), 0)


def test_printing_cannot_use_its_engine() -> None:
    engine = Engine(on_print=lambda _: engine.eval("1"))
    with pytest.raises(lamjit.UsageError, match="in the middle of a call"):
        engine.eval("print 1")


def test_a_cycle_through_a_callback_is_collected() -> None:
    class Host:
        def __init__(self) -> None:
            self.engine = Engine()
            self.engine.define("method", self.method)
            self.function: Value = self.engine.eval("λx. method x")

        def method(self, n: int) -> int:
            return n + 1

    host = Host()
    gc.collect()
    assert host.function(1) == 2
    engine = weakref.ref(host.engine)
    del host
    gc.collect()
    assert engine() is None
