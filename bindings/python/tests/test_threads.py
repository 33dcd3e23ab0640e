"""The GIL and Ctrl-C."""

import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from lamjit import Engine


@contextmanager
def ctrl_c_after_start(engine: Engine) -> Iterator[None]:
    """Has another thread send the signal once the program has called `start`. That thread needs the GIL."""
    started = threading.Lock()
    started.acquire()
    engine.define("start", lambda: started.release())

    def press() -> None:
        with started:
            os.kill(os.getpid(), signal.SIGINT)

    thread = threading.Thread(target=press, daemon=True)
    thread.start()
    yield
    thread.join()


@contextmanager
def handling_ctrl_c(handler: object) -> Iterator[None]:
    previous = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.fixture(autouse=True)
def usual_handler() -> Iterator[None]:
    """A shell starts background jobs with the signal ignored."""
    with handling_ctrl_c(signal.default_int_handler):
        yield


@pytest.mark.parametrize("source", ["start (); forever 0", "outside (λ_. (start (); forever 0))"])
def test_ctrl_c_stops_an_evaluation_that_has_released_the_gil(engine: Engine, source: str) -> None:
    engine.define("outside", lambda f: f(0))
    with ctrl_c_after_start(engine), pytest.raises(KeyboardInterrupt):
        engine.eval(f"({source})")
    assert engine.call("same", 1) == 1


def test_the_programs_own_handler_runs(engine: Engine) -> None:
    def leave(*_: object) -> None:
        raise SystemExit

    with handling_ctrl_c(leave), ctrl_c_after_start(engine), pytest.raises(SystemExit):
        engine.eval("(start (); forever 0)")


def test_an_ignored_ctrl_c_stays_ignored(engine: Engine) -> None:
    with handling_ctrl_c(signal.SIG_IGN):
        assert engine.call("twice", lambda n: signal.raise_signal(signal.SIGINT) or n + 1, 0) == 2


def test_ctrl_c_between_calls_leaves_the_engine_alone(engine: Engine) -> None:
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    assert engine.call("same", 1) == 1


def test_threads_take_turns_in_one_engine(engine: Engine) -> None:
    repeat = engine.eval("#20")
    with ThreadPoolExecutor(4) as pool:
        counts = pool.map(lambda start: repeat(lambda n: n + 1, start), range(40))
        assert list(counts) == list(range(20, 60))
