"""The node's ZeroMQ messages, as libzmq receives them."""

import struct
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest
import zmq
from conftest import PATIENCE_SECONDS, Node

Start = Callable[..., Node]
Message = tuple[str, bytes]
CORES_TOPICS = ["hashblock", "hashtx", "rawblock", "rawtx", "sequence"]
ANY_PORT = "tcp://127.0.0.1:*"


class Subscriber:
    """Checks that each topic's messages are numbered without a gap."""

    def __init__(self, node: Node, prefix: str = "", index: int = 0) -> None:
        def subscriptions() -> int:
            return (node.datadir / "regtest/debug.log").read_text().count("a subscriber asked")

        before, deadline = subscriptions(), time.monotonic() + PATIENCE_SECONDS
        self.socket = zmq.Context.instance().socket(zmq.SUB)
        self.socket.rcvtimeo = PATIENCE_SECONDS * 1000
        self.socket.heartbeat_ivl = 10
        self.socket.heartbeat_timeout = PATIENCE_SECONDS * 1000
        self.socket.subscribe(prefix)
        self.socket.connect(node.call("getzmqnotifications")[index]["address"])
        while subscriptions() == before:
            assert time.monotonic() < deadline, "the subscription did not arrive"
            time.sleep(0.01)
        self.next_numbers: Counter[bytes] = Counter()

    def expect(self, messages: list[Message]) -> None:
        for wanted in messages:
            topic, body, number = self.socket.recv_multipart()
            assert (topic.decode(), body) == wanted
            assert number == struct.pack("<I", self.next_numbers[topic])
            self.next_numbers[topic] += 1


@pytest.fixture(autouse=True)
def close_sockets() -> Iterator[None]:
    yield
    zmq.Context.instance().destroy(linger=0)


def publishing(start_node: Start, topics: list[str], *flags: str) -> Node:
    return start_node("-debug=zmq", *(f"-zmqpub{topic}={ANY_PORT}" for topic in topics), *flags)


def mine(node: Node, count: int) -> list[str]:
    return list(node.call("generatetoaddress", count, node.call("getnewaddress")))


def transaction(txid: str, raw: str) -> list[Message]:
    return [("hashtx", bytes.fromhex(txid)), ("rawtx", bytes.fromhex(raw))]


def change(name: str, letter: bytes, number: int | None = None) -> list[Message]:
    suffix = b"" if number is None else struct.pack("<Q", number)
    return [("sequence", bytes.fromhex(name) + letter + suffix)]


def moved(node: Node, block: str, letter: bytes) -> list[Message]:
    txs = node.call("getblock", block, 2)["tx"]
    return [it for tx in txs for it in transaction(tx["txid"], tx["hex"])] + change(block, letter)


def tip(node: Node, block: str) -> list[Message]:
    raw = node.call("getblock", block, 0)
    return [("hashblock", bytes.fromhex(block)), ("rawblock", bytes.fromhex(raw))]


def added(node: Node, txid: str, number: int) -> list[Message]:
    return transaction(txid, node.call("getrawtransaction", txid)) + change(txid, b"A", number)


def test_cores_five_topics(start_node: Start) -> None:
    node = publishing(start_node, CORES_TOPICS)
    subscriber = Subscriber(node)

    def mine_and_expect(count: int) -> str:
        for block in mine(node, count):
            subscriber.expect(moved(node, block, b"C") + tip(node, block))
        return block

    first_coinbase = node.call("getblock", mine_and_expect(1))["tx"][0]
    mine_and_expect(100)

    def pay(amount: float) -> str:
        coin, address = {"txid": first_coinbase, "vout": 0}, node.call("getnewaddress")
        draft = node.call("createrawtransaction", [coin], {address: amount})
        signed = node.call("signrawtransactionwithwallet", draft)["hex"]
        return str(node.call("sendrawtransaction", signed))

    replaced = pay(49.9999)
    subscriber.expect(added(node, replaced, 1))
    payment = pay(49.999)
    subscriber.expect(change(replaced, b"R", 2) + added(node, payment, 3))

    # Being mined takes a number, but sends no `R`. A block that only leaves makes no new tip.
    block = mine_and_expect(1)
    node.call("invalidateblock", block)
    subscriber.expect(moved(node, block, b"D") + added(node, payment, 5))
    mine_and_expect(1)


def test_a_reorg_announces_only_its_last_block_as_a_tip(start_node: Start) -> None:
    node, rival = publishing(start_node, CORES_TOPICS), start_node()
    subscriber = Subscriber(node)
    [old], [first, second] = mine(node, 1), mine(rival, 2)
    subscriber.expect(moved(node, old, b"C") + tip(node, old))
    for block in first, second:
        node.call("submitblock", rival.call("getblock", block, 0))
    subscriber.expect(moved(node, old, b"D") + moved(node, first, b"C"))
    subscriber.expect(moved(node, second, b"C") + tip(node, second))


def test_each_socket_has_its_own_topics(
    start_node: Start, tmp_path_factory: pytest.TempPathFactory
) -> None:
    path: Path = tmp_path_factory.mktemp("z") / "s"
    flags = f"-zmqpubsequence=unix:{path}", "-zmqpubsequencehwm=7"
    node = publishing(start_node, ["hashblock", "rawblock"], *flags)
    listed = node.call("getzmqnotifications")
    assert [it["type"] for it in listed] == ["pubhashblock", "pubrawblock", "pubsequence"]
    assert listed[2] == {"type": "pubsequence", "address": f"ipc://{path}", "hwm": 7}

    hashes, changes = Subscriber(node, "hash"), Subscriber(node, index=2)
    for block in mine(node, 2):
        hashes.expect([("hashblock", bytes.fromhex(block))])
        changes.expect(change(block, b"C"))
    assert start_node().call("getzmqnotifications") == []


def test_an_erasure_is_announced(start_node: Start) -> None:
    node = publishing(start_node, ["redaction"], "-redactdepth=1", "-redactwindow=2")
    subscriber = Subscriber(node)
    mine(node, 102)
    txid = node.call("senddata", b"to be removed".hex())
    mine(node, 2)
    proposal = node.call("proposeredaction", txid)["id"]
    node.call("voteredaction", proposal)
    mine(node, 5)
    subscriber.expect([("redaction", bytes.fromhex(txid))])
    assert node.call("getredaction", proposal)["erased"]
