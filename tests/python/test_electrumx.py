"""A BDK wallet behind ElectrumX, which examples/electrumx_launcher.py starts, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import bdkpython as bdk
import pytest
from conftest import PATIENCE_SECONDS, ROOT, Node

DATA = b"a text that should not be here"
COIN = 100_000_000
LAUNCHER = [str(ROOT / "examples" / "electrumx_launcher.py")]
STOCK = ["-m", "electrumx.cli.electrumx_server"]


def wait_until(what: str, condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)


class ElectrumX:
    """An ElectrumX with an empty database, which talks to nobody but the node and the test."""

    def __init__(self, node: Node, folder: Path, program: list[str]) -> None:
        self.node, self.folder = node, folder
        folder.mkdir()
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port: int = free.getsockname()[1]
        settings = {
            "COIN": "Bitcoin",
            "NET": "regtest",
            "DAEMON_URL": node.url,
            "DAEMON_POLL_INTERVAL_BLOCKS": "100",
            "DAEMON_POLL_INTERVAL_MEMPOOL": "100",
            "DB_DIRECTORY": str(folder),
            "DB_ENGINE": "leveldb",
            "SERVICES": f"tcp://127.0.0.1:{self.port}",
            "PEER_DISCOVERY": "off",
            "COST_SOFT_LIMIT": "0",
            "COST_HARD_LIMIT": "0",
            "ALLOW_ROOT": "1",
        }
        self.process = subprocess.Popen([sys.executable, *program], env=os.environ | settings)

    def ask(self, method: str, *params: object) -> Any:
        with socket.create_connection(("127.0.0.1", self.port), PATIENCE_SECONDS) as stream:
            lines = stream.makefile("rw")
            for name, values in [("server.version", ("test", "1.4")), (method, params)]:
                print(
                    json.dumps({"id": 0, "method": name, "params": values}), file=lines, flush=True
                )
                reply = json.loads(lines.readline())
        return reply["result"]

    def sync(self) -> None:
        tip = self.node.call("getblockheader", self.node.call("getbestblockhash"), False)

        def has_tip() -> bool:
            assert self.process.poll() is None, "ElectrumX has exited"
            try:
                return bool(self.ask("blockchain.headers.subscribe")["hex"] == tip)
            except ConnectionError:
                return False

        wait_until("ElectrumX", has_tip)

    def restore(self, seed: int) -> bdk.Wallet:
        """The wallet of `seed`, with all that a scan from nothing finds."""
        self.sync()
        wallet = empty_wallet(seed)
        request = wallet.start_full_scan().build()
        wallet.apply_update(self.client().full_scan(request, 3, 10, False))
        return wallet

    def client(self) -> bdk.ElectrumClient:
        return bdk.ElectrumClient(f"tcp://127.0.0.1:{self.port}")


@pytest.fixture
def node(start_node: Callable[..., Node]) -> Node:
    node = start_node("-txospenderindex", "-redactwindow=4", "-redactdepth=2")
    mine(node, 105)
    return node


@pytest.fixture
def start_electrumx(node: Node, tmp_path: Path) -> Iterator[Callable[[list[str]], ElectrumX]]:
    servers: list[ElectrumX] = []

    def start(program: list[str]) -> ElectrumX:
        servers.append(ElectrumX(node, tmp_path / f"electrumx{len(servers)}", program))
        return servers[-1]

    yield start
    for server in servers:
        server.process.kill()
        server.process.wait()


def empty_wallet(seed: int) -> bdk.Wallet:
    words = bdk.Mnemonic.from_entropy(bytes([seed] * 16))
    key = bdk.DescriptorSecretKey(bdk.NetworkKind.TEST, words, None)
    receive, change = (
        bdk.Descriptor.new_bip84(key, kind, bdk.NetworkKind.TEST)
        for kind in (bdk.KeychainKind.EXTERNAL, bdk.KeychainKind.INTERNAL)
    )
    return bdk.Wallet(receive, change, bdk.Network.REGTEST, bdk.Persister.new_in_memory())


def address_of(seed: int) -> str:
    return str(empty_wallet(seed).reveal_next_address(bdk.KeychainKind.EXTERNAL).address)


def confirmed(wallet: bdk.Wallet) -> int:
    return wallet.balance().confirmed.to_sat()


def mine(node: Node, blocks: int) -> list[str]:
    return list(node.call("generatetoaddress", blocks, node.call("getnewaddress")))


def redact(node: Node, txid: str) -> None:
    proposal = node.call("proposeredaction", txid)["id"]
    node.call("voteredaction", proposal)
    mine(node, 9)
    wait_until("the erasure", lambda: node.call("getredaction", proposal)["erased"])


def spend_all(server: ElectrumX, wallet: bdk.Wallet) -> None:
    payee = server.node.call("getnewaddress")
    builder = bdk.TxBuilder().drain_wallet().fee_rate(bdk.FeeRate.from_sat_per_vb(2))
    psbt = builder.drain_to(bdk.Address(payee, bdk.Network.REGTEST).script_pubkey()).finish(wallet)
    assert wallet.sign(psbt)
    txid = str(server.client().transaction_broadcast(psbt.extract_tx()))
    assert txid in server.node.call("getblock", mine(server.node, 1)[0])["tx"]


def send_data_beside_a_payment(node: Node) -> str:
    """Mines a transaction with DATA that pays the node and wallet 3, and a payment to wallet 1."""
    outputs = [{node.call("getnewaddress"): 1}, {"data": DATA.hex()}, {address_of(3): 3}]
    draft = node.call("createrawtransaction", [], outputs)
    funded = node.call("fundrawtransaction", draft, {"changePosition": 3})["hex"]
    txid = node.call("sendrawtransaction", node.call("signrawtransactionwithwallet", funded)["hex"])
    node.call("lockunspent", False, [{"txid": txid, "vout": vout} for vout in (0, 3)])
    node.call("sendtoaddress", address_of(1), 2)
    mine(node, 1)
    return str(txid)


def spend_output_of(node: Node, txid: str) -> None:
    inputs, outputs = [{"txid": txid, "vout": 0}], [{address_of(2): 0.999}]
    draft = node.call("createrawtransaction", inputs, outputs)
    node.call("sendrawtransaction", node.call("signrawtransactionwithwallet", draft)["hex"])
    mine(node, 1)


def test_a_restored_wallet_spends_a_payment_from_beside_a_cut_output(
    node: Node, start_electrumx: Callable[[list[str]], ElectrumX]
) -> None:
    txid = send_data_beside_a_payment(node)
    early = start_electrumx(LAUNCHER)
    early.sync()
    redact(node, txid)
    spend_output_of(node, txid)

    late = start_electrumx(LAUNCHER)
    for server in (early, late):
        assert confirmed(server.restore(1)) == 2 * COIN
        assert confirmed(server.restore(2)) == 99_900_000
        files = [it for it in server.folder.rglob("*") if it.is_file()]
        assert files and not [it for it in files if DATA in it.read_bytes()]
    # The wallet that the cut transaction pays hashes its hex, so no launcher can help it.
    assert confirmed(late.restore(3)) == 0
    spend_all(late, late.restore(1))
    assert confirmed(late.restore(1)) == 0


def test_the_launcher_undoes_blocks_from_its_own_copies(
    node: Node, start_electrumx: Callable[[list[str]], ElectrumX]
) -> None:
    server = start_electrumx(LAUNCHER)
    server.sync()
    send_data_beside_a_payment(node)
    assert confirmed(server.restore(1)) == 2 * COIN
    node.call("invalidateblock", node.call("getbestblockhash"))
    for _ in range(2):
        node.call("generateblock", "raw(51)", [])
    assert confirmed(server.restore(1)) == 0


def test_without_the_launcher_a_cut_output_breaks_electrumx(
    node: Node, start_electrumx: Callable[[list[str]], ElectrumX]
) -> None:
    txid = send_data_beside_a_payment(node)
    early = start_electrumx(STOCK)
    early.sync()
    redact(node, txid)
    server = start_electrumx(STOCK)
    assert confirmed(server.restore(1)) == 0
    spend_output_of(node, txid)
    server.process.wait(PATIENCE_SECONDS)
    assert confirmed(early.restore(1)) == 2 * COIN
    assert any(DATA in it.read_bytes() for it in early.folder.rglob("*") if it.is_file())


@pytest.mark.parametrize("program", [LAUNCHER, STOCK], ids=["launcher", "stock"])
def test_a_restored_wallet_spends_the_coin_of_a_transaction_whose_witness_was_cut(
    node: Node, start_electrumx: Callable[[list[str]], ElectrumX], program: list[str]
) -> None:
    # The script drops one item of any content, and then succeeds.
    script = "7551"
    address = node.call("decodescript", script)["segwit"]["address"]
    parent = node.call("getrawtransaction", node.call("sendtoaddress", address, 1), 1)
    [vout] = [it["n"] for it in parent["vout"] if it["scriptPubKey"].get("address") == address]
    inputs = [{"txid": parent["txid"], "vout": vout}]
    bare = node.call("createrawtransaction", inputs, [{address_of(1): 0.999}])
    witness = f"02{len(DATA):02x}{DATA.hex()}02{script}"
    txid = node.call("sendrawtransaction", f"{bare[:8]}0001{bare[8:-8]}{witness}{bare[-8:]}")
    node.call("sendtoaddress", address_of(1), 2)
    mine(node, 1)
    redact(node, txid)
    assert DATA.hex() not in node.call("getrawtransaction", txid)

    server = start_electrumx(program)
    wallet = server.restore(1)
    assert confirmed(wallet) == 2 * COIN + 99_900_000
    spend_all(server, wallet)
    assert node.call("gettxout", txid, 0) is None
