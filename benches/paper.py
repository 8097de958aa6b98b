"""The paper's three experiments, on -loadblock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from chains import COMMITTED, PLAIN, Chain
from lab import Import, Lab
from results import Row

TARGET = 1.0
SHORT_WINDOW, FULL_WINDOW = 5, 1024
WINDOWS = [15, 25, 35, 45, 55]
BLOCKS_FOR_FULL_WINDOW = 1100
# The paper's overheads in per cent: by fifths of its longest chain, by share redacted, and the
# highest by window.
BY_LENGTH = {1: 3.05, 2: 2.97, 3: 3.80, 4: 1.05, 5: 0.0}
BY_SHARE = {2: 1.31, 4: 0.86, 6: 1.95, 8: 1.74, 10: 2.96}
BY_WINDOW = {55: 3.32}


@dataclass(frozen=True)
class Size:
    blocks: int
    transactions: int
    # Exact, but 25 times slower than the node.
    counts_instructions: bool

    def __str__(self) -> str:
        return f"{self.blocks:,} blocks of {self.transactions:,}"

    def chain(self, lab: Lab, variants: list[str]) -> Chain:
        flags = (f"--variant={variant}" for variant in variants)
        return lab.chain(f"--blocks={self.blocks}", f"--transactions={self.transactions}", *flags)


@dataclass(frozen=True)
class Case:
    name: str
    run: Import
    base: Import
    x: float | None = None
    paper: float | None = None


def overheads(lab: Lab, size: Size, cases: list[Case]) -> Iterator[Row]:
    runs = list(dict.fromkeys(run for case in cases for run in (case.base, case.run)))
    if size.counts_instructions:
        rounds, unit = [lab.instructions(runs)], "% instructions"
    else:
        # The run that starts first has the machine to itself for a moment, so they take turns.
        firsts = (turn % len(runs) for turn in lab.each_round())
        rounds, unit = [lab.race(runs[first:] + runs[:first]) for first in firsts], "% CPU time"
    for case in cases:
        samples = [100 * (costs[case.run] / costs[case.base] - 1) for costs in rounds]
        yield Row(case.name, samples, unit, TARGET, x=case.x, paper=case.paper)


def load(lab: Lab, chain: Chain, percent: int, window: int) -> Import:
    file = chain.file(f"{percent}-{window}")
    return Import(lab.redactd, file, chain.height, (f"-redactwindow={window}",))


def by_length(lab: Lab, size: Size) -> Iterator[Row]:
    """Only a profile tells the redaction code from the rest, so this counts instructions."""
    chain = size.chain(lab, [COMMITTED, PLAIN])
    parts = [replace(size, blocks=size.blocks * fifths // 5) for fifths in BY_LENGTH]
    heights = [chain.setup + part.blocks for part in parts]
    runs = [Import(lab.redactd, chain.part(0, it, PLAIN), it) for it in heights]
    *plain, committed = lab.profiles([*runs, lab.whole(chain)])
    for part, profile, paper in zip(parts, plain, BY_LENGTH.values(), strict=True):
        name = f"no redactions: the redaction code / the rest, {part}, plain"
        yield Row(name, [profile.overhead], "% instructions", TARGET, x=part.blocks, paper=paper)
    # The commitment's functions call each other through iterators, so a profile counts some twice.
    rest = plain[-1].instructions - plain[-1].in_redaction
    overhead, note = 100 * (committed.instructions / rest - 1), "Valgrind hashes in software"
    yield Row("the same, committed", [overhead], "% instructions", note=note)


def by_share(lab: Lab, size: Size) -> Iterator[Row]:
    chain = size.chain(lab, [f"{percent}-{SHORT_WINDOW}" for percent in [0, *BY_SHARE]])
    base, cases = load(lab, chain, 0, SHORT_WINDOW), []
    for percent, paper in BY_SHARE.items():
        name = f"{percent} % of blocks redacted / none, {size}"
        cases.append(Case(name, load(lab, chain, percent, SHORT_WINDOW), base, percent, paper))
    yield from overheads(lab, size, cases)

    growth = cases[-1].run.file.stat().st_size - base.file.stat().st_size
    redactions = size.blocks * max(BY_SHARE) // 100
    yield Row("growth of the chain per redaction, window 5", [growth / redactions], "bytes")


def by_window(lab: Lab, size: Size) -> Iterator[Row]:
    long_enough = replace(size, blocks=max(size.blocks, BLOCKS_FOR_FULL_WINDOW))
    for part, windows in (size, WINDOWS), (long_enough, [FULL_WINDOW]):
        chain = part.chain(lab, [f"1-{window}" for window in [SHORT_WINDOW, *windows]])
        base, cases = load(lab, chain, 1, SHORT_WINDOW), []
        for window in windows:
            name, run = f"window {window:,} / 5, {part}", load(lab, chain, 1, window)
            cases.append(Case(name, run, base, window, BY_WINDOW.get(window)))
        yield from overheads(lab, part, cases)


def extremes(lab: Lab, size: Size) -> Iterator[Row]:
    """The most redactions, and the longest window, in three imports."""
    size = replace(size, blocks=max(size.blocks, BLOCKS_FOR_FULL_WINDOW))
    chain = size.chain(lab, [COMMITTED, f"10-{SHORT_WINDOW}", f"1-{FULL_WINDOW}"])
    base = load(lab, chain, 0, FULL_WINDOW)
    dense, slow = load(lab, chain, 10, SHORT_WINDOW), load(lab, chain, 1, FULL_WINDOW)
    cases = [
        Case(f"10 % of blocks redacted / none, {size}", dense, base),
        Case(f"1 % redacted at window 1,024 / none, {size}", slow, base),
    ]
    return overheads(lab, size, cases)
