"""A redactd and Bitcoin Core's validation engine, given the same blocks and held to agree."""

import contextlib
import functools
import itertools
import re
from dataclasses import dataclass
from pathlib import Path

import pbk
from conftest import Node
from wire import COIN, NULL_OUTPOINT, OP_1, Block, Input, OutPoint, Output, Tx, push, push_number

MATURITY = 100
HALVING_INTERVAL = 150
START_TIME = 1_700_000_000
SPACING = 600

LOG: list[str] = []


@functools.cache
def follow_cores_log() -> pbk.LoggingConnection:
    """Only its log has the engine's reject reasons."""
    pbk.set_log_level_category(pbk.LogCategory.ALL, pbk.LogLevel.DEBUG)
    pbk.enable_log_category(pbk.LogCategory.VALIDATION)
    return pbk.LoggingConnection(lambda line: LOG.append(line))


class Core:
    """Bitcoin Core's engine on regtest."""

    def __init__(self, datadir: Path) -> None:
        follow_cores_log()
        # It logs a verdict only while something listens for one.
        listener = pbk.ValidationInterfaceCallbacks(block_checked=lambda *_: None)
        self.engine = pbk.load_chainman(datadir, pbk.ChainType.REGTEST, listener)

    def tip(self) -> bytes:
        return bytes(self.engine.get_active_chain().block_tree_entries[-1].block_hash)

    def submit(self, block: Block) -> str | None:
        """What Core's `submitblock` makes of the engine's verdict."""
        LOG.clear()
        with contextlib.suppress(pbk.ProcessBlockException):
            if not self.engine.process_block(pbk.Block(block.encode())):
                return "duplicate"
        pattern = f"BlockChecked: block hash={block.hash()[::-1].hex()} state=(.*?)(?:, .*)?$"
        verdicts: list[str] = re.findall(pattern, "".join(LOG), re.MULTILINE)
        verdict = verdicts[-1] if verdicts else "inconclusive"
        return None if verdict == "Valid" else verdict


@dataclass
class Link:
    """A block's place in the tree of all that were sent."""

    block: Block
    height: int


class Twins:
    """Both engines, and the means to build blocks for them."""

    def __init__(self, node: Node, datadir: Path) -> None:
        self.node = node
        self.core = Core(datadir)
        self.tip = self.core.tip()
        self.links = {self.tip: Link(Block(b"", START_TIME, []), 0)}
        self.serials = itertools.count()

    @property
    def height(self) -> int:
        return self.links[self.tip].height

    def chain(self, tip: bytes | None = None) -> list[Block]:
        """The blocks up to `tip`, by height. Genesis stands in as an empty one."""
        blocks = [self.links[tip or self.tip].block]
        while blocks[-1].parent:
            blocks.append(self.links[blocks[-1].parent].block)
        return blocks[::-1]

    def median_time(self) -> int:
        return sorted(block.time for block in self.chain()[-11:])[5]

    def draft(self, *txs: Tx, parent: bytes | None = None, fees: int = 0) -> Block:
        """An unsealed block, like no other, whose coinbase pays all it may to `OP_1`."""
        parent = parent or self.tip
        height = self.links[parent].height + 1
        script_sig = push_number(height) + push(next(self.serials).to_bytes(4, "little"))
        subsidy = 50 * COIN >> height // HALVING_INTERVAL
        coinbase = Tx([Input(NULL_OUTPOINT, script_sig)], [Output(subsidy + fees)])
        return Block(parent, START_TIME + height * SPACING, [coinbase, *txs])

    def submit(self, block: Block, as_core_sees_it: Block | None = None) -> str | None:
        """The answer of both, which must be the same, as must their tips afterwards."""
        expected = self.core.submit(as_core_sees_it or block)
        answer = self.node.call("submitblock", block.encode().hex())
        self.remember(block)
        self.tip = self.core.tip()
        assert answer == expected, f"the node says {answer}, and Core {expected}"
        tip = self.node.call("getbestblockhash")
        assert tip == self.tip[::-1].hex(), f"the tips differ after {answer}"
        return expected

    def announce(self, block: Block) -> None:
        """Sends both a valid header."""
        state = self.core.engine.process_block_header(pbk.BlockHeader(block.header()))
        assert state.validation_mode == pbk.ValidationMode.VALID
        self.node.call("submitheader", block.header().hex())
        self.remember(block)

    def remember(self, block: Block) -> None:
        if block.parent in self.links:
            self.links[block.hash()] = Link(block, self.links[block.parent].height + 1)

    def verdict(self, *txs: Tx) -> str | None:
        """The answer to a block on the tip that holds `txs`."""
        return self.submit(self.draft(*txs).commit().seal())

    def mine(self, count: int = 1) -> None:
        for _ in range(count):
            assert self.submit(self.draft().seal()) is None

    def fund(self, *scripts: bytes) -> list[OutPoint]:
        """Mines a block with an output of 1,000 satoshis to each script."""
        coinbase = self.chain()[self.height + 1 - MATURITY].txs[0]
        tx = Tx([Input((coinbase.txid(), 0))], [Output(1000, script) for script in scripts])
        assert self.verdict(tx) is None
        return [(tx.txid(), index) for index in range(len(scripts))]

    def payment(self, script: bytes = OP_1) -> Tx:
        """A transaction, yet to be mined, that passes on a new coin locked by `script`."""
        return Tx([Input(self.fund(script)[0])], [Output(1000)])
