"""The paper's three experiments, on -loadblock.

The overheads are far smaller than the swings of wall time, so the runs that are compared go at
the same moment, and what counts is their CPU time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import hookless
from chains import PLAIN, Chain
from lab import Import, Lab
from results import Row

TARGET = 1.0
SHORTEST_WINDOW = 5
# The paper's overheads in per cent, by fifths of its longest chain and by share redacted.
BY_LENGTH = {1: 3.05, 2: 2.97, 3: 3.80, 4: 1.05, 5: 0.0}
BY_SHARE = {2: 1.31, 4: 0.86, 6: 1.95, 8: 1.74, 10: 2.96}
WINDOWS = [15, 25, 35, 45, 55]
PAPERS_AT_WINDOW = {55: 3.32}
FULL_WINDOW = 1024
BLOCKS_FOR_FULL_WINDOW = 1100


@dataclass(frozen=True)
class Case:
    name: str
    run: Import
    x: float | None = None
    paper: float | None = None


def overheads(lab: Lab, base: Import, cases: list[Case]) -> Iterator[Row]:
    runs = [base, *(case.run for case in cases)]
    rounds = []
    for turn in lab.each_round():
        # The run that starts first has the machine to itself for a moment, so they take turns.
        first = turn % len(runs)
        times = lab.race(runs[first:] + runs[:first])
        rounds.append(times[-first:] + times[:-first])
    for index, case in enumerate(cases, 1):
        samples = [100 * (times[index] / times[0] - 1) for times in rounds]
        target = None if case.x is None else TARGET
        yield Row(case.name, samples, "%", target, x=case.x, paper=case.paper)


def variant(lab: Lab, chain: Chain, percent: int, window: int) -> Import:
    file = chain.file(f"{percent}-{window}")
    return Import(lab.redactd, file, chain.height, (f"-redactwindow={window}",))


def variants(lab: Lab, blocks: int, names: list[str], transactions: int = 1000) -> Chain:
    flags = (f"--variant={name}" for name in names)
    return lab.chain(f"--blocks={blocks}", f"--transactions={transactions}", *flags)


def by_length(lab: Lab, blocks: int) -> Iterator[Row]:
    bare = hookless.build(lab.programs)
    chain = variants(lab, blocks, [PLAIN])
    for fifths, paper in BY_LENGTH.items():
        length = blocks * fifths // 5
        height = chain.setup + length
        file = chain.part(0, height)
        case = Case(
            f"{length:,} blocks, none redacted / hooks out",
            Import(lab.redactd, file, height),
            length,
            paper,
        )
        yield from overheads(lab, Import(bare, file, height), [case])
        file.unlink()


def by_share(lab: Lab, blocks: int) -> Iterator[Row]:
    chain = variants(lab, blocks, [f"{percent}-{SHORTEST_WINDOW}" for percent in [0, *BY_SHARE]])
    base = variant(lab, chain, 0, SHORTEST_WINDOW)
    cases = [
        Case(
            f"{percent} % of blocks redacted / none",
            variant(lab, chain, percent, SHORTEST_WINDOW),
            percent,
            paper,
        )
        for percent, paper in BY_SHARE.items()
    ]
    yield from overheads(lab, base, [*cases, Case("control: none / none", base)])

    growth = chain.file(f"10-{SHORTEST_WINDOW}").stat().st_size - base.file.stat().st_size
    name = "growth of the chain per redaction, window 5"
    yield Row(name, [growth / (blocks // 10)], "bytes", note="after 41 are freed")


def by_window(lab: Lab, blocks: int) -> Iterator[Row]:
    def compare(windows: list[int], blocks: int, transactions: int) -> Iterator[Row]:
        names = [f"1-{window}" for window in [SHORTEST_WINDOW, *windows]]
        chain = variants(lab, blocks, names, transactions)
        cases = [
            Case(
                f"window {window:,} / 5, {blocks:,} blocks of {transactions:,}",
                variant(lab, chain, 1, window),
                window,
                PAPERS_AT_WINDOW.get(window),
            )
            for window in windows
        ]
        return overheads(lab, variant(lab, chain, 1, SHORTEST_WINDOW), cases)

    if blocks >= BLOCKS_FOR_FULL_WINDOW:
        yield from compare([*WINDOWS, FULL_WINDOW], blocks, 1000)
    else:
        yield from compare(WINDOWS, blocks, 1000)
        # As many payments in more blocks, on which the votes weigh that much more.
        thin = blocks * 1000 // BLOCKS_FOR_FULL_WINDOW
        yield from compare([FULL_WINDOW], BLOCKS_FOR_FULL_WINDOW, thin)
