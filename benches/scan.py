"""Times a search of the whole chain against `dumpchain`, which may be at most twice as fast.

Usage: python3 benches/scan.py [FOLDER], where FOLDER holds the built programs.
"""

import random
import statistics
import sys
import tempfile
from pathlib import Path

from chains import Chain

from node import Node

ROUNDS = 7
MOST = 2.0
ABSENT = {"text": "a text that is nowhere in the chain", "sha256": "ab" * 32}


def with_payments(programs: Path, folder: Path) -> Node:
    chain = Chain.write(programs / "redact-workload", folder / "files", "--blocks=20")
    node = Node(programs / "redactd", folder, f"-loadblock={chain.file()}")
    node.call("waitforblockheight", chain.height)
    return node


def with_inscriptions(programs: Path, folder: Path, blocks: int, each: int, size: int) -> Node:
    node, source = Node(programs / "redactd", folder), random.Random(1)
    address = node.call("getnewaddress")
    node.call("generatetoaddress", 100 + each, address)
    for _ in range(blocks):
        node.timed("inscribe", [[source.randbytes(size).hex(), "image/png"] for _ in range(each)])
        node.call("generatetoaddress", 1, address)
    return node


def measure(name: str, node: Node, file: Path) -> bool:
    """Prints each format's median ratio, and says whether all are within the limit."""
    ratios: dict[str, list[float]] = {form: [] for form in ABSENT}
    for _ in range(ROUNDS):
        dump, _ = node.timed("dumpchain", [[str(file)]])
        megabytes = file.stat().st_size / 1e6
        file.unlink()
        for form, query in ABSENT.items():
            seconds, [found] = node.timed("finddata", [[query, form]])
            if found != {"matches": [], "next": None}:
                raise RuntimeError(f"the search did not read the whole chain: {found}")
            ratios[form].append(seconds / dump)
    medians = {form: statistics.median(all_rounds) for form, all_rounds in ratios.items()}
    shown = ", ".join(f"{form} {ratio:.2f}" for form, ratio in medians.items())
    print(f"{name} ({megabytes:.0f} MB): the time of dumpchain times {shown}", flush=True)
    return max(medians.values()) <= MOST


def main() -> int:
    programs = Path(sys.argv[1] if len(sys.argv) > 1 else "target/release")
    shapes = {"small inscriptions": (15, 100, 600), "large inscriptions": (12, 9, 380_000)}
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in ["payments", *shapes]:
            folder = Path(scratch) / name
            folder.mkdir()
            if name in shapes:
                node = with_inscriptions(programs, folder, *shapes[name])
            else:
                node = with_payments(programs, folder)
            with node:
                results.append(measure(name, node, Path(scratch) / "dump.dat"))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
