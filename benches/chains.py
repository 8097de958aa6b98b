"""The chain files that the benchmarks validate."""

import io
import json
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

COMMITTED = "0-1024"
PLAIN = f"{COMMITTED}-plain"
HEADER_SIZE = 80
PAYMENTS = ("--blocks=60", "--signatures")
MAINNET = ("--shape=mainnet", "--blocks=10", "--coins=80000", "--signatures")


def inscriptions(blocks: int, each: int) -> tuple[str, ...]:
    """The flags for full blocks with `each` inscriptions."""
    return "--shape=inscriptions", f"--blocks={blocks}", f"--transactions={each}", f"--coins={each}"


# By the size of each file.
INSCRIPTIONS = {"39 kB": (100, 100), "600 B": (10, 3500)}


@dataclass(frozen=True)
class Chain:
    """Blocks that make coins, up to height `setup`, and then blocks of payments."""

    folder: Path
    setup: int
    height: int
    transactions: int
    inputs: int

    @staticmethod
    def write(generator: Path, folder: Path, *flags: str) -> "Chain":
        folder.mkdir()
        summary = subprocess.check_output([generator, "chain", folder, *flags])
        return Chain(folder, **json.loads(summary))

    def file(self, variant: str = COMMITTED) -> Path:
        return self.folder / f"{variant}.dat"

    def blocks(self, above: int) -> Iterator[bytes]:
        return (frame[8:] for frame in islice(self.frames(), above, None))

    def part(self, above: int, height: int, variant: str = COMMITTED) -> Path:
        """A file of the blocks after height `above`, up to `height`."""
        path = self.folder / f"{variant}-from-{above}-to-{height}.dat"
        with path.open("wb") as out:
            out.writelines(islice(self.frames(variant), above, height))
        return path

    def frames(self, variant: str = COMMITTED) -> Iterator[bytes]:
        with self.file(variant).open("rb") as file:
            while head := file.read(8):
                yield head + file.read(int.from_bytes(head[4:], "little"))


def payments_in(block: bytes) -> list[bytes]:
    """The transactions of `block` after its coinbase."""
    stream = io.BytesIO(block)

    def number() -> int:
        first = stream.read(1)[0]
        return first if first < 253 else int.from_bytes(stream.read(2 << first - 253), "little")

    def skip(before: int, after: int) -> None:
        stream.read(before)
        stream.read(number() + after)

    def transaction() -> bytes:
        start = stream.tell()
        has_witness = block[start + 4] == 0
        stream.read(6 if has_witness else 4)
        for _ in range(inputs := number()):
            skip(36, 4)
        for _ in range(number()):
            skip(8, 0)
        for _ in range(inputs if has_witness else 0):
            for _ in range(number()):
                skip(0, 0)
        stream.read(4)
        return block[start : stream.tell()]

    stream.read(HEADER_SIZE)
    return [transaction() for _ in range(number())][1:]
