"""Times examples/queens.lam beside the same Church-encoded program in Python's own lambdas."""

import argparse
import platform
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Literal

import lamjit

QUEENS = Path(__file__).parents[2] / "examples" / "queens.lam"

# A lambda takes all the parameters that its calls give at once, which is faster in Python than currying.
true: Any = lambda a, b: a
false: Any = lambda a, b: b
both: Any = lambda p, q: p(q, false)
differ: Any = lambda a, b: false if a == b else true

nil: Any = lambda c, n: n
cons: Any = lambda h, t: lambda c, n: c(h, t(c, n))
concat_map: Any = lambda f, xs: lambda c, n: xs(lambda h, rest: f(h)(c, rest), n)
length: Any = lambda xs: xs(lambda _, rest: rest + 1, 0)
span: Any = lambda a, b: nil if a > b else cons(a, span(a + 1, b))

check: Any = lambda q: (
    lambda other, further: (
        lambda distance: both(
            both(differ(q, other), differ(q - other, distance)),
            both(differ(other - q, distance), further(distance + 1)),
        )
    )
)
safe: Any = lambda q, queens: queens(check(q), lambda _: true)(1)
extend: Any = lambda columns: (
    lambda queens: concat_map(lambda q: safe(q, queens)(cons(cons(q, queens), nil), nil), columns)
)
place: Any = lambda columns, rows: (
    cons(nil, nil) if rows == 0 else concat_map(extend(columns), place(columns, rows - 1))
)


def in_python(size: int) -> int:
    return int(length(place(span(1, size), size)))


def in_lamjit(backend: Literal["jit", "interp"], size: int) -> int:
    """Includes making the engine, loading and compiling."""
    engine = lamjit.Engine(backend=backend)
    engine.load(QUEENS.read_bytes())
    return engine.call("main", size, returns=int)


def measure(run: Callable[[int], int], size: int) -> tuple[float, int]:
    start = time.process_time()
    answer = run(size)
    return time.process_time() - start, answer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", type=int, nargs="?", default=10, help="the number of queens")
    parser.add_argument("--runs", type=int, default=3, help="the least processor time of so many runs counts")
    options = parser.parse_args()

    contestants: dict[str, Callable[[int], int]] = {
        "lamjit": partial(in_lamjit, "jit"),
        "lamjit's interpreter": partial(in_lamjit, "interp"),
        f"{platform.python_implementation()} {platform.python_version()}": in_python,
    }
    answers = set()
    for name, run in contestants.items():
        seconds, answer = min(measure(run, options.size) for _ in range(options.runs))
        answers.add(answer)
        print(f"{name:22}{seconds:8.3f} s  {answer}")
    if len(answers) > 1:
        sys.exit("the answers differ")


if __name__ == "__main__":
    main()
