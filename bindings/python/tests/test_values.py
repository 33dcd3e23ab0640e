"""Values on their way in and out."""

from http import HTTPStatus

import pytest

import lamjit
from lamjit import Data, Engine, Numeral, Term, Value


@pytest.mark.parametrize(
    ("value", "source"),
    [
        (-7, "-7"),
        (True, "True"),
        ('λ "😀"\0', r'"λ \"😀\"\0"'),
        ((), "()"),
        ([], "[]"),
        ([(1, [False, "a"]), (2, [])], '[(1, [False, "a"]), (2, [])]'),
        (Data("Node", (Data("Leaf"), 1)), "Node Leaf 1"),
        *((tuple(range(size)), str(tuple(range(size)))) for size in range(2, 9)),
    ],
)
def test_a_value_is_what_the_language_writes(engine: Engine, value: object, source: str) -> None:
    assert repr(engine.eval(source)) == repr(value)
    assert engine.eval(f"λx. x == ({source})")(value) is True


@pytest.mark.parametrize("bits", [62, 63, 64, 127, 128, 100_000])
def test_integers_have_any_size(engine: Engine, bits: int) -> None:
    numbers = [sign * (1 << bits) + offset for sign in (1, -1) for offset in (-1, 0, 1)]
    triple = engine.eval("λn. 3 * n")
    assert [triple(number) for number in numbers] == [3 * number for number in numbers]


def test_none_and_other_integer_types_go_in(engine: Engine) -> None:
    assert engine.call("same", [None, HTTPStatus.OK]) == [(), 200]


def test_a_function_comes_out_curried(engine: Engine) -> None:
    subtract = engine.eval("λa b. a - b")
    assert subtract(5, 3) == subtract(5)(3) == 2
    assert engine.call("twice", subtract(10), 1) == 1


def test_returns_chooses_the_type(engine: Engine) -> None:
    assert repr(engine.eval("#2 #3", returns=Numeral)) == "Numeral(9)"
    assert engine.call("twice", Numeral(2), returns=Term) == Term("#4")
    kept = engine.eval("[1, 2]", returns=Value)
    assert isinstance(kept, Value)
    assert kept() == [1, 2]
    with pytest.raises(lamjit.ConversionError, match="expected an integer"):
        kept(returns=int)
    with pytest.raises(TypeError, match="`returns` is int"):
        kept(returns=float)


def test_terms_and_numerals_go_in_at_any_depth(engine: Engine) -> None:
    apply = engine.eval("λ(n, f). n f 1")
    assert apply((Numeral(10), Term("λi. i * 2"))) == 1024


def test_church_arithmetic_is_done_in_closed_form() -> None:
    engine = Engine()
    engine.load("import church\ncount a b = toInt (mul a b)")
    assert engine.call("pow", Numeral(3), Numeral(100), returns=Numeral) == 3**100
    assert engine.call("count", Numeral(10**30), Term("#7"), returns=int) == 7 * 10**30
    assert engine.eval("(λx. x x x) #3", returns=Value).size() == 15_251_194_969_977


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (1.5, "no value for a float"),
        ([1, {}], "no value for a dict"),
        ((1,), "this has 1"),
        (tuple(range(9)), "this has 9"),
        (Numeral(-1), "cannot be negative"),
        (Data("Branch"), "no constructor `Branch`"),
    ],
)
def test_what_cannot_go_in_is_named(engine: Engine, value: object, message: str) -> None:
    with pytest.raises(lamjit.ConversionError, match=message):
        engine.call("same", value)


def test_a_long_tuple_cannot_come_out(engine: Engine) -> None:
    with pytest.raises(lamjit.ConversionError, match="this has 9"):
        engine.eval(str(tuple(range(9))))


def test_a_value_belongs_to_its_engine(engine: Engine) -> None:
    with pytest.raises(lamjit.UsageError, match="another engine"):
        engine.call("same", Engine().eval("λx. x"))


def test_a_deep_result_comes_out(engine: Engine) -> None:
    nested, depth = engine.eval("#50000 (λinner. [inner]) []"), 0
    while nested:
        nested, depth = nested[0], depth + 1
    assert depth == 50_000


def test_a_cyclic_argument_meets_the_stack_limit(engine: Engine) -> None:
    cycle: list[object] = []
    cycle.append(cycle)
    with pytest.raises(lamjit.LimitError, match="nested too deeply"):
        engine.call("same", cycle)


@pytest.mark.parametrize("endless", ["1 : x", "(x, x)", "Node x x"])
def test_an_endless_result_meets_the_heap_limit(endless: str) -> None:
    engine = Engine(strategy="need", max_heap=8 << 20)
    with pytest.raises(lamjit.LimitError, match="heap limit"):
        engine.eval(f"data Tree = Node left right\nletrec x = {endless} in x")
