"""The workloads. Each is a program with a `main n`, and a line in a list in its folder.

A line holds the name, n, the right answer and, optionally, more flags for lamjit. A long answer is
given as `sha256:` and the first 16 digits of the whole output's digest.
"""

from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).resolve().parent.parent / "workloads"
LARGE = ["large/strict", "unseen/large/strict", "large/lazy", "unseen/large/lazy", "large/data", "unseen/large/data"]
COMMANDS = {
    "strict": ["run"],
    "lazy": ["run", "--strategy", "need"],
    "normal": ["nf", "--as", "size"],
    "printed": ["nf", "--as", "debruijn"],
    "data": ["run"],
    "arithmetic": ["run"],
}


@dataclass
class Suite:
    """One table of the report: the workloads that a list of one name has in some folders."""

    title: str
    folders: list[str]
    listing: str = "cases.tsv"


SUITES = {
    "large/strict": Suite("large, by value", ["large/strict", "unseen/large/strict"]),
    "large/lazy": Suite("large, by need", ["large/lazy", "unseen/large/lazy"]),
    "large/data": Suite("large, with data", ["large/data", "unseen/large/data"]),
    "short": Suite("large, short runs", LARGE, "short.tsv"),
    "printed": Suite("normal forms, printed", ["normal", "unseen/normal"], "printed.tsv"),
    "strict": Suite("kernels, by value", ["strict"]),
    "lazy": Suite("kernels, by need", ["lazy"]),
    "normal": Suite("normal forms, counted", ["normal"]),
    "data": Suite("kernels, with data", ["data"]),
    "more/data": Suite("more kernels, with data", ["more/data"]),
    "cliffs": Suite("cliffs", ["cliffs/lazy"]),
    "unseen/strict": Suite("unseen kernels, by value", ["unseen/strict"]),
    "unseen/lazy": Suite("unseen kernels, by need", ["unseen/lazy"]),
    "unseen/data": Suite("unseen kernels, with data", ["unseen/data"]),
    "unseen/normal": Suite("unseen forms, counted", ["unseen/normal"]),
    "arithmetic": Suite("arithmetic in closed form", ["arithmetic"]),
    "scale": Suite("scale", []),
}


@dataclass
class Workload:
    suite: str
    folder: str
    name: str
    n: str
    answer: str
    flags: str = ""

    @property
    def kind(self) -> str:
        return "printed" if self.suite == "printed" else self.folder.rpartition("/")[2]

    @property
    def path(self) -> Path:
        return FOLDER / self.folder / f"{self.name}.lam"

    @property
    def label(self) -> str:
        """The name, marked if it is held out and its table does not say so."""
        is_marked = self.folder.startswith("unseen/") and not self.suite.startswith("unseen/")
        return f"{self.name} (unseen)" if is_marked else self.name

    @property
    def can_be_counted(self) -> bool:
        """Whether an evaluator that counts will finish."""
        return self.kind != "arithmetic"

    def command(self, lamjit: str, engine: str, accelerate: bool = False) -> list[str]:
        flags = [*self.flags.split(), *(["--no-accelerate"] if self.can_be_counted and not accelerate else [])]
        return [lamjit, *COMMANDS[self.kind], *flags, "--engine", engine, str(self.path), self.n]


def is_chosen(suite: str, name: str, filters: list[str]) -> bool:
    """A filter is a suite or the start of one, a workload as `suite/name`, or else a part of a name."""
    suites = {*SUITES, *(known.partition("/")[0] for known in SUITES)}
    return not filters or any(
        f"{suite}/{name}/".startswith(f"{word}/") or (word not in suites and word in name) for word in filters
    )


def chosen(filters: list[str]) -> list[Workload]:
    every = [
        Workload(name, folder, *line.split("\t"))
        for name, suite in SUITES.items()
        for folder in suite.folders
        for line in (FOLDER / folder / suite.listing).read_text().splitlines()
    ]
    return [workload for workload in every if is_chosen(workload.suite, workload.name, filters)]
