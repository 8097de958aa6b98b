"""How the time for one transaction grows with ten times as much of something."""

from collections.abc import Iterator
from itertools import islice

from chains import PAYMENTS, Chain, payments_in
from lab import Import, Lab
from results import Row, ratio

TARGET = 1.3


def imports(lab: Lab, name: str, large: Chain, small: Chain) -> Row:
    """Times the payments alone, on a node that already has the blocks that make the coins."""

    with lab.imported(large, large.setup) as on_large, lab.imported(small, small.setup) as on_small:
        runs = [
            (Import(lab.redactd, chain.part(chain.setup, chain.height), chain.height), setup)
            for chain, setup in [(large, on_large), (small, on_small)]
        ]
        pairs = []
        for _ in lab.each_round(0.5):
            times = [lab.seconds(run, setup) for run, setup in runs]
            pairs.append((times[0] / large.transactions, times[1] / small.transactions))
    return ratio(f"time per transaction, {name}", pairs, TARGET)


def chain(lab: Lab) -> Iterator[Row]:
    yield imports(lab, "600 / 60 blocks", lab.chain("--blocks=600"), lab.chain(*PAYMENTS))


def coins(lab: Lab) -> Iterator[Row]:
    large, small = (lab.chain("--blocks=60", f"--coins={count}") for count in [10**6, 10**5])
    yield imports(lab, "1,000,000 / 100,000 coins", large, small)


def proposals(lab: Lab) -> Iterator[Row]:
    large, small = (lab.chain("--blocks=60", f"--proposals={count}") for count in [5000, 500])
    yield imports(lab, "5,000 / 500 open proposals", large, small)


def mempool(lab: Lab) -> Iterator[Row]:
    """Times ten blocks' transactions into the mempool and out of it, while the rest wait."""
    chain = lab.chain("--blocks=60", "--coins=100000")
    blocks = [(block, payments_in(block)) for block in chain.blocks(chain.setup)]
    pairs = []
    with lab.imported(chain, chain.setup) as setup:
        for _ in lab.each_round(0.5):
            with lab.node(copy_of=setup) as large, lab.node(copy_of=setup) as small:
                for node, waiting in [(large, 50), (small, 5)]:
                    for _, payments in islice(blocks, 10, 10 + waiting):
                        node.send(payments)
                times = [
                    [node.send(payments) + node.submit(block) for node in [large, small]]
                    for block, payments in blocks[:10]
                ]
            count = sum(len(payments) for _, payments in blocks[:10])
            pairs.append((sum(t[0] for t in times) / count, sum(t[1] for t in times) / count))
    yield ratio("time per transaction, 50,000 / 5,000 in the mempool", pairs, TARGET)
