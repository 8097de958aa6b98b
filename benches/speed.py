"""The node's speed and memory. The two sides of each ratio take turns within a round."""

import statistics
import time
from collections.abc import Iterator
from itertools import islice

from chains import INSCRIPTIONS, MAINNET, PAYMENTS, Chain, inscriptions, payments_in
from lab import Lab
from results import Row, ratio

from node import Node

MEGABYTES_BEYOND_CACHE = 200


def against_core(lab: Lab, name: str, chain: Chain, target: float) -> Iterator[Row]:
    run = lab.whole(chain)
    times = [(lab.seconds(run), lab.peer(chain), lab.floor(chain)) for _ in lab.each_round()]
    yield ratio(f"import of {name} / Core", [(ours, core) for ours, core, _ in times], target)
    yield ratio("the same / bare signature checks", [(ours, bare) for ours, _, bare in times], 1.15)


def imports(lab: Lab) -> Iterator[Row]:
    yield from against_core(lab, "60,000 payments", lab.chain(*PAYMENTS), 0.8)
    yield from against_core(lab, "10 blocks like 866342", lab.chain(*MAINNET), 0.75)


def inscribed(lab: Lab) -> Iterator[Row]:
    for size, shape in INSCRIPTIONS.items():
        chain = lab.chain(*inscriptions(*shape))
        pairs = [(lab.seconds(lab.whole(chain)), lab.peer(chain)) for _ in lab.each_round()]
        yield ratio(f"import of inscriptions of {size} / Core", pairs, 0.8)


def verifying(lab: Lab) -> Iterator[Row]:
    chain = lab.chain(*PAYMENTS)

    def verify(node: Node, *params: int) -> float:
        seconds, [is_valid] = node.timed("verifychain", [list(params)])
        if is_valid is not True:
            raise RuntimeError("verifychain refused the chain")
        return seconds

    with lab.imported(chain, chain.height) as datadir, Node(lab.redactd, datadir) as node:
        pairs = [(verify(node, 3, 6), verify(node)) for _ in lab.each_round(0.5)]
    yield ratio("`verifychain 3 6` / all 60 blocks", pairs)


def sync(lab: Lab) -> Iterator[Row]:
    chain = lab.chain(*PAYMENTS)

    def catch_up(flag: str) -> float:
        with lab.node(flag) as node:
            node.call("waitforblockheight", chain.height)
            return node.age()

    with lab.imported(chain, chain.height) as full, Node(lab.redactd, full) as source:
        flags = f"-connect={source.addresses['p2p']}", f"-loadblock={chain.file()}"
        pairs = [(catch_up(flags[0]), catch_up(flags[1])) for _ in lab.each_round()]
    yield ratio("sync from one peer / import", pairs, 1.15)


def submit_when_idle(node: Node, block: bytes) -> float:
    # The last block's coins are written in the background, which must not slow the other node.
    time.sleep(0.05)
    return node.submit(block)


def warm_block(lab: Lab) -> Iterator[Row]:
    chain = lab.chain(*PAYMENTS)
    pairs = []
    with lab.imported(chain, chain.setup) as setup:
        for _ in lab.each_round():
            with lab.node(copy_of=setup) as warm, lab.node(copy_of=setup) as cold:
                times = []
                for block in islice(chain.blocks(chain.setup), 15):
                    warm.send(payments_in(block))
                    times.append((submit_when_idle(warm, block), submit_when_idle(cold, block)))
            warm_times, cold_times = zip(*times, strict=True)
            pairs.append((statistics.median(warm_times), statistics.median(cold_times)))
    yield ratio("`submitblock`, all in the mempool / cold", pairs, 0.25)


def mining(lab: Lab) -> Iterator[Row]:
    chain = lab.chain("--blocks=1100", "--coins=0")

    def mine() -> float:
        with lab.node() as node:
            return node.timed("generatetoaddress", [[1100, node.call("getnewaddress")]])[0]

    pairs = [(mine(), lab.peer(chain)) for _ in lab.each_round()]
    yield ratio("mining 1,100 blocks / Core importing as many", pairs, 2)


def memory(lab: Lab) -> Iterator[Row]:
    def peak(chain: Chain, *flags: str) -> float:
        with lab.node(f"-loadblock={chain.file()}", *flags) as node:
            node.call("waitforblockheight", chain.height)
            return node.peak_megabytes()

    peaks = [peak(lab.chain(*PAYMENTS)) for _ in lab.each_round(0.5)]
    yield Row("peak memory, 60,000 payments", peaks, "MB", 150)
    large = lab.chain("--blocks=600", "--coins=1000000")
    for mebibytes in 16, 128:
        excess = peak(large, f"-dbcache={mebibytes}") - mebibytes * 2**20 / 1e6
        yield Row(
            f"memory beyond `-dbcache={mebibytes}`, 600,000 payments, a million coins",
            [excess],
            "MB",
            MEGABYTES_BEYOND_CACHE,
        )


def reads(lab: Lab) -> Iterator[Row]:
    chain = lab.chain(*PAYMENTS)
    tails = []
    for _ in lab.each_round(0.5):
        with lab.node(f"-loadblock={chain.file()}") as node:
            node.call("waitforblockheight", chain.setup)
            waits: list[float] = []
            while True:
                seconds, [info] = node.timed("getblockchaininfo", [[]])
                waits += [seconds, node.timed("getblockheader", [[info["bestblockhash"]]])[0]]
                if info["blocks"] == chain.height:
                    break
        tails.append(statistics.quantiles(waits, n=100)[98] * 1e3)
    yield Row("a read by RPC during an import, 99th percentile", tails, "ms")


def start(lab: Lab) -> Iterator[Row]:
    chain = lab.chain("--blocks=50000", "--coins=0")

    with lab.imported(chain, chain.height) as datadir:
        times = []
        for _ in lab.each_round():
            with Node(lab.redactd, datadir) as node:
                node.call("getblockhash", chain.height)
                times.append(node.age())
    yield Row("start on 50,000 blocks, to the first answer", times, "s", 1)
