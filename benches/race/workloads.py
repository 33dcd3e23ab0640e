"""The workloads. Each is a program with a `main n`, and a line in its folder's cases.tsv.

A line holds the name, n, the right answer and, optionally, more flags for lamjit. A long answer is
given as `sha256:` and its digest.
"""

from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).resolve().parent.parent / "workloads"
SUITES = ["strict", "lazy", "normal", "data", "unseen/strict", "unseen/lazy", "unseen/normal"]
COMMANDS = {
    "strict": ["run"],
    "lazy": ["run", "--strategy", "need"],
    "normal": ["nf", "--as", "size"],
    "data": ["run"],
}


@dataclass
class Workload:
    suite: str
    name: str
    n: str
    answer: str
    flags: str = ""

    @property
    def kind(self) -> str:
        return self.suite.rpartition("/")[2]

    @property
    def path(self) -> Path:
        return FOLDER / self.suite / f"{self.name}.lam"

    def command(self, lamjit: str, engine: str) -> list[str]:
        return [lamjit, *COMMANDS[self.kind], *self.flags.split(), "--engine", engine, str(self.path), self.n]


def is_chosen(suite: str, name: str, filters: list[str]) -> bool:
    """A filter is a suite, a workload as `suite/name`, or else a part of a name."""
    suites = {*SUITES, "unseen", "scale"}
    return not filters or any(
        f"{suite}/{name}/".startswith(f"{word}/") or (word not in suites and word in name) for word in filters
    )


def chosen(filters: list[str]) -> list[Workload]:
    every = [
        Workload(suite, *line.split("\t"))
        for suite in SUITES
        for line in (FOLDER / suite / "cases.tsv").read_text().splitlines()
    ]
    return [workload for workload in every if is_chosen(workload.suite, workload.name, filters)]
