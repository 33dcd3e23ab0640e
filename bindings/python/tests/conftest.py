import pytest

import lamjit


@pytest.fixture(params=[("value", "jit"), ("need", "jit"), ("value", "interp")], ids="-".join)
def engine(request: pytest.FixtureRequest) -> lamjit.Engine:
    strategy, backend = request.param
    engine = lamjit.Engine(strategy=strategy, backend=backend, max_heap=32 << 20)
    engine.load("same x = x\ntwice f x = f (f x)\nforever x = forever x\ndata Tree = Leaf | Node left right")
    return engine
