"""Bitcoin's transactions and blocks, with nothing to stop a test from making them invalid."""

import hashlib
import struct
from dataclasses import dataclass, field

COIN = 100_000_000
EASY_BITS = 0x207FFFFF
FINAL = 0xFFFFFFFF
ZERO = bytes(32)
NULL_OUTPOINT = (ZERO, 0xFFFFFFFF)

OP_0, OP_1, OP_2, OP_NOP, OP_RETURN = b"\x00", b"\x51", b"\x52", b"\x61", b"\x6a"
OP_IF, OP_ENDIF, OP_DROP, OP_EQUAL, OP_NOT = b"\x63", b"\x68", b"\x75", b"\x87", b"\x91"
OP_HASH160, OP_CHECKSIG, OP_CHECKMULTISIG = b"\xa9", b"\xac", b"\xae"
OP_CLTV, OP_CSV, OP_NOP10 = b"\xb1", b"\xb2", b"\xb9"

OutPoint = tuple[bytes, int]


def sha256d(data: bytes) -> bytes:
    return hashlib.sha256(hashlib.sha256(data).digest()).digest()


def compact(number: int) -> bytes:
    if number < 0xFD:
        return bytes([number])
    return (
        struct.pack("<BH", 0xFD, number) if number <= 0xFFFF else struct.pack("<BI", 0xFE, number)
    )


def prefixed(data: bytes) -> bytes:
    return compact(len(data)) + data


def listed(items: list[bytes]) -> bytes:
    return compact(len(items)) + b"".join(items)


def push(data: bytes) -> bytes:
    """The shortest push of up to 255 bytes."""
    return (b"" if len(data) < 0x4C else b"\x4c") + bytes([len(data)]) + data


def push_number(number: int) -> bytes:
    """The shortest push of a positive number."""
    if number <= 16:
        return bytes([0x50 + number])
    return push(number.to_bytes(number.bit_length() // 8 + 1, "little"))


def p2sh(script: bytes) -> bytes:
    digest = hashlib.new("ripemd160", hashlib.sha256(script).digest()).digest()
    return OP_HASH160 + push(digest) + OP_EQUAL


def p2wsh(script: bytes) -> bytes:
    return OP_0 + push(hashlib.sha256(script).digest())


def merkle_root(level: list[bytes]) -> bytes:
    while len(level) > 1:
        paired = level + level[-1:]
        level = [sha256d(paired[i] + paired[i + 1]) for i in range(0, len(level), 2)]
    return level[0] if level else ZERO


@dataclass
class Input:
    outpoint: OutPoint
    script_sig: bytes = b""
    sequence: int = FINAL
    witness: list[bytes] = field(default_factory=list)

    def encode(self) -> bytes:
        outpoint = struct.pack("<32sI", *self.outpoint)
        return outpoint + prefixed(self.script_sig) + struct.pack("<I", self.sequence)


@dataclass
class Output:
    value: int
    script: bytes = OP_1

    def encode(self) -> bytes:
        return struct.pack("<q", self.value) + prefixed(self.script)


@dataclass
class Tx:
    inputs: list[Input]
    outputs: list[Output]
    version: int = 2
    lock_time: int = 0

    def encode(self, with_witness: bool = True) -> bytes:
        body = listed([i.encode() for i in self.inputs]) + listed(
            [o.encode() for o in self.outputs]
        )
        if with_witness and any(i.witness for i in self.inputs):
            witnesses = (listed([prefixed(item) for item in i.witness]) for i in self.inputs)
            body = b"\x00\x01" + body + b"".join(witnesses)
        return struct.pack("<I", self.version) + body + struct.pack("<I", self.lock_time)

    def txid(self) -> bytes:
        return sha256d(self.encode(with_witness=False))


@dataclass
class Block:
    parent: bytes
    time: int
    txs: list[Tx]
    version: int = 0x20000000
    bits: int = EASY_BITS
    root: bytes = ZERO
    nonce: int = 0

    def header(self) -> bytes:
        fields = self.version, self.parent, self.root, self.time, self.bits, self.nonce
        return struct.pack("<i32s32sIII", *fields)

    def hash(self) -> bytes:
        return sha256d(self.header())

    def encode(self, with_witness: bool = True) -> bytes:
        return self.header() + listed([tx.encode(with_witness) for tx in self.txs])

    def weight(self) -> int:
        return 3 * len(self.encode(with_witness=False)) + len(self.encode())

    def commit(self) -> "Block":
        """Adds BIP141's commitment to the coinbase."""
        root = merkle_root([ZERO] + [sha256d(tx.encode()) for tx in self.txs[1:]])
        commitment = bytes.fromhex("aa21a9ed") + sha256d(root + ZERO)
        self.txs[0].inputs[0].witness = [ZERO]
        self.txs[0].outputs.append(Output(0, OP_RETURN + push(commitment)))
        return self

    def seal(self) -> "Block":
        """Sets the merkle root and does the work."""
        self.root = merkle_root([tx.txid() for tx in self.txs])
        return self.grind()

    def grind(self, meets_target: bool = True) -> "Block":
        """Finds a hash on the wanted side of any target close to the easiest."""
        while not (self.hash()[31] < 0x7F if meets_target else self.hash()[31] > 0x7F):
            self.nonce += 1
        return self
