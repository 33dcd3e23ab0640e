"""The manual, the notebook, the Dask example and the benchmark."""

import doctest
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat

import lamjit

PACKAGE = Path(__file__).parents[1]


def run(script: str, *arguments: str) -> list[str]:
    return subprocess.check_output([sys.executable, PACKAGE / script, *arguments], encoding="utf-8").splitlines()


def test_the_manual_is_true() -> None:
    page = (PACKAGE.parents[1] / "docs" / "python.md").read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(page, {}, "python.md", None, 0)
    for results in (doctest.DocTestRunner().run(examples), doctest.testmod(lamjit)):
        assert results.attempted > 0
        assert results.failed == 0


def test_the_notebook_shows_formulas_and_a_diagram() -> None:
    notebook = nbclient.execute(nbformat.read(PACKAGE / "examples" / "tour.ipynb", as_version=4))
    shown = [output.data for cell in notebook.cells for output in cell.get("outputs", []) if "data" in output]
    assert r"$\lambda f\ x.\, f\ (f\ (f\ x))$" in [data.get("text/latex") for data in shown]
    assert any("image/svg+xml" in data for data in shown)
    assert {"True", "Numeral(15511210043330985984000000)", "'hahahahahaha'"} <= {data["text/plain"] for data in shown}


def test_a_local_cluster_finds_the_busy_beaver() -> None:
    champion, _, undecided, *_ = run("examples/busy_beaver.py", "22")
    assert champion.endswith("has a normal form of 24 bits")
    assert undecided.endswith("fuel limit")


def test_the_benchmarks_programs_agree() -> None:
    assert [line.split()[-1] for line in run("benchmark.py", "6", "--runs", "1")] == ["4"] * 3
