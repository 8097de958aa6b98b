#!/usr/bin/env python3
"""Runs an unmodified ElectrumX 2.0 on Redactchain. It takes ElectrumX's environment variables.

ElectrumX computes each txid from a block's bytes, which is wrong once an output has been cut. Here
every block carries the txids that the node gives, after its last transaction.

ElectrumX also keeps recent blocks on disk, to undo them in a reorg. Here it keeps them without
anything that a redaction can remove, because no erasure would reach those files.
"""

import dataclasses
import os
from collections.abc import Sequence

from electrumx.cli.electrumx_server import main
from electrumx.lib import coins
from electrumx.lib.coins import BitcoinRegtest, Block
from electrumx.lib.tx import Tx
from electrumx.lib.util import pack_varint
from electrumx.server.daemon import Daemon

OP_RETURN = b"\x6a"
TXID_SIZE = 32


class RedactchainDaemon(Daemon):  # type: ignore[misc]
    """Fetches blocks together with their txids as mined."""

    async def raw_blocks(self, hashes: Sequence[str]) -> list[bytes]:
        blocks = await super().raw_blocks(hashes)
        described = await self._send_vector("getblock", ((it, 1) for it in hashes))
        return [
            block + b"".join(bytes.fromhex(txid)[::-1] for txid in description["tx"])
            for block, description in zip(blocks, described, strict=True)
        ]


def without_pockets(tx: Tx) -> bytes:
    """The transaction with no witness, scriptSig or OP_RETURN data. ElectrumX indexes none."""
    inputs = [dataclasses.replace(it, script=b"") for it in tx.inputs]
    outputs = [
        dataclasses.replace(it, pk_script=OP_RETURN) if it.pk_script.startswith(OP_RETURN) else it
        for it in tx.outputs
    ]
    return bytes(dataclasses.replace(tx, inputs=inputs, outputs=outputs).serialize())


class Redactchain(BitcoinRegtest):  # type: ignore[misc]
    """Bitcoin's regtest, with blocks as `RedactchainDaemon` gives them."""

    NAME = "Redactchain"
    DAEMON = RedactchainDaemon

    @classmethod
    def block(cls, raw_block: bytes, height: int) -> Block:
        header = cls.block_header(raw_block, height)
        reader = cls.DESERIALIZER(raw_block, start=len(header))
        txs = reader.read_tx_block()
        txids = raw_block[reader.cursor :]
        for tx, start in zip(txs, range(0, len(txids), TXID_SIZE), strict=True):
            tx.txid_rev = txids[start : start + TXID_SIZE]
        kept = b"".join([header, pack_varint(len(txs)), *map(without_pockets, txs), txids])
        return Block(kept, header, txs)


if __name__ == "__main__":
    # ElectrumX looks for coins only in this module.
    coins.Redactchain = Redactchain
    os.environ.update(COIN=Redactchain.NAME, NET=Redactchain.NET)
    os.environ.setdefault("PEER_DISCOVERY", "off")
    main()
