"""Searches a Dask cluster for the closed term of so many bits whose normal form has the most bits.

python busy_beaver.py 25                       # on the cores of this machine
python busy_beaver.py 30 --scheduler ADDRESS   # on a cluster whose workers have lamjit
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, field

from dask.distributed import Client

import lamjit

SHARES_PER_THREAD = 4


@dataclass
class Findings:
    """The best term so far, and those that met a limit. These may have a larger normal form, or none."""

    bits: int = 0
    champion: lamjit.Term | None = None
    undecided: list[tuple[lamjit.Term, lamjit.LimitError]] = field(default_factory=list)


def terms(bits: int, binders: int = 0) -> Iterator[str]:
    """Each term of this length in binary lambda calculus that is closed under so many binders."""
    if bits < 2:
        return
    if bits - 1 <= binders:
        yield "1" * (bits - 1) + "0"
    yield from ("00" + body for body in terms(bits - 2, binders + 1))
    for left in range(2, bits - 3):
        arguments = list(terms(bits - 2 - left, binders))
        yield from ("01" + function + argument for function in terms(left, binders) for argument in arguments)


def search(share: int, *, shares: int, bits: int, fuel: int) -> Findings:
    """Tries one share of the terms. Fuel, unlike time, gives the same answer on a slow worker."""
    engine = lamjit.Engine(strategy="need", fuel=fuel)
    findings = Findings()
    for index, code in enumerate(terms(bits)):
        if index % shares != share:
            continue
        try:
            size = len(engine.eval(code, syntax="blc", returns=lamjit.Term).convert("blc"))
        except lamjit.LimitError as error:
            findings.undecided.append((lamjit.Term(code, syntax="blc"), error))
        else:
            if size > findings.bits:
                findings.bits, findings.champion = size, lamjit.Term(code, syntax="blc")
    return findings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("bits", type=int, help="the length of the terms")
    parser.add_argument("--fuel", type=int, default=100_000, help="the calls after which a term is given up")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    options = parser.parse_args()

    with Client(options.scheduler) if options.scheduler else Client(dashboard_address=None) as client:
        client.wait_for_workers(1)
        shares = SHARES_PER_THREAD * sum(client.nthreads().values())
        futures = client.map(search, range(shares), shares=shares, bits=options.bits, fuel=options.fuel)
        results: list[Findings] = client.gather(futures)

    best = max(results, key=lambda findings: findings.bits)
    if best.champion is None:
        print(f"no closed term of {options.bits} bits reached a normal form")
    else:
        print(f"{best.champion} has a normal form of {best.bits} bits")
    undecided = [pair for findings in results for pair in findings.undecided]
    print(f"{len(undecided)} undecided")
    for term, error in undecided[:5]:
        print(f"  {term}: {error.limit} limit")


if __name__ == "__main__":
    main()
