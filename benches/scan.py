"""A search of the whole chain, against `dumpchain` of it."""

from collections.abc import Iterator

from chains import INSCRIPTIONS, PAYMENTS, Chain, inscriptions
from lab import Lab
from results import Row, ratio

from node import Node

ABSENT = {"text": "a text that is nowhere in the chain", "sha256": "ab" * 32}


def search(node: Node, form: str) -> float:
    seconds, [found] = node.timed("finddata", [[ABSENT[form], form]])
    if found != {"matches": [], "next": None}:
        raise RuntimeError(f"the search did not read the whole chain: {found}")
    return seconds


def against_dump(lab: Lab, name: str, chain: Chain) -> Iterator[Row]:
    pairs: dict[str, list[tuple[float, float]]] = {form: [] for form in ABSENT}
    file = lab.scratch / "dump.dat"
    with lab.imported(chain, chain.height) as datadir, Node(lab.redactd, datadir) as node:
        for _ in lab.each_round(0.5):
            dump, _ = node.timed("dumpchain", [[str(file)]])
            file.unlink()
            for form, times in pairs.items():
                times.append((search(node, form), dump))
    for form, times in pairs.items():
        yield ratio(f"`finddata` by {form} in {name} / `dumpchain`", times, 2)


def scans(lab: Lab) -> Iterator[Row]:
    yield from against_dump(lab, "payments", lab.chain(*PAYMENTS))
    for size, shape in INSCRIPTIONS.items():
        yield from against_dump(lab, f"inscriptions of {size}", lab.chain(*inscriptions(*shape)))
