"""What an import writes, what an erasure costs, and what a redaction saves."""

import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from chains import INSCRIPTIONS, MAINNET, inscriptions
from lab import Import, Lab
from results import Row, ratio

from node import Node, bytes_written

MB = 1e6


def megabytes_in(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / MB


def written(lab: Lab) -> Iterator[Row]:
    """An import, and then a start, in case that finds work left over."""
    chains = {f"inscriptions of {size}": inscriptions(*it) for size, it in INSCRIPTIONS.items()}
    for name, flags in (chains | {"blocks like 866342": MAINNET}).items():
        run = lab.whole(lab.chain(*flags))
        with lab.datadir() as datadir:
            process = run.start(datadir)
            # Until it is reaped, its accounts can still be read.
            os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
            total = bytes_written(process.pid)
            process.wait()
            run.check(datadir)
            with Node(lab.redactd, datadir) as node:
                time.sleep(1)
                total += node.bytes_written()
        per_byte = total / run.file.stat().st_size
        yield Row(f"bytes written for each byte of {name}", [per_byte], "bytes", 2.2)


def erase_all(node: Node) -> None:
    """Waits for every proposal, each of which must have been applied."""
    for proposal in node.call("listredactions"):
        if node.call("waitforredaction", proposal["id"])["erased"] is not True:
            raise RuntimeError(f"proposal {proposal['id']} was not applied")


def redacted(lab: Lab) -> Iterator[Row]:
    """A node decides and erases, and its `dumpchain` is the redacted chain."""
    for size, (blocks, each) in INSCRIPTIONS.items():
        original = lab.chain(*inscriptions(blocks, each))
        voted = lab.chain(*inscriptions(blocks, each), f"--targets={each}")
        after = Import(lab.redactd, voted.folder / "redacted.dat", voted.height)
        with lab.imported(voted, voted.height) as datadir:
            with Node(lab.redactd, datadir) as node:
                erase_all(node)
                node.call("dumpchain", str(after.file))
            kept = megabytes_in(datadir)
        with lab.imported(original, original.height) as datadir:
            whole = megabytes_in(datadir)

        before = lab.whole(original)
        pairs = [(lab.seconds(after), lab.seconds(before)) for _ in lab.each_round()]
        yield ratio(f"import of inscriptions of {size}, redacted / whole", pairs, 0.5)
        note = f"{kept:.1f} MB against {whole:.1f} MB"
        yield Row("the disk saved, votes included", [100 * (1 - kept / whole)], "%", note=note)


def copy_with_sync(source: Path, copy: Path) -> float:
    start = time.perf_counter()
    shutil.copyfile(source, copy)
    with copy.open("rb") as file:
        os.fsync(file.fileno())
    seconds = time.perf_counter() - start
    copy.unlink()
    os.sync()
    return seconds


def decide(lab: Lab, undecided: Import, last: bytes) -> tuple[float, float, float]:
    """The seconds from the deciding block to `erased`, the MB written, and the peak of memory."""
    with lab.datadir() as datadir:
        lab.time_import(undecided, datadir)
        with Node(lab.redactd, datadir) as node:
            os.sync()
            start, before = time.perf_counter(), node.bytes_written()
            node.submit(last)
            erase_all(node)
            seconds = time.perf_counter() - start
            return seconds, (node.bytes_written() - before) / MB, node.peak_megabytes()


def before_decision(lab: Lab, *flags: str) -> tuple[Import, bytes]:
    """The import of a chain without its last block, and that block."""
    chain = lab.chain(*flags)
    height = chain.height - 1
    [last] = chain.blocks(height)
    return Import(lab.redactd, chain.part(0, height), height), last


def erasure(lab: Lab) -> Iterator[Row]:
    for blocks in 25, 250:
        flags = *inscriptions(blocks, 100), "--targets=1", "--target-blocks=1"
        undecided, last = before_decision(lab, *flags)
        seconds, megabytes, _ = zip(
            *(decide(lab, undecided, last) for _ in lab.each_round(0.5)), strict=True
        )
        yield Row(f"erasing one target in {4 * blocks:,} MB", [1e3 * it for it in seconds], "ms")
        yield Row("what that writes", list(megabytes), "MB")
        lab.delete_chains()

    undecided, last = before_decision(lab, *inscriptions(1000, 100), "--targets=1")
    pairs, peaks = [], []
    for _ in lab.each_round(0.5):
        copying = copy_with_sync(undecided.file, lab.scratch / "copy.dat")
        deciding, _, peak = decide(lab, undecided, last)
        pairs.append((deciding, copying))
        peaks.append(peak)
    yield ratio("erasing 1,000 targets in 1,000 full blocks / copying those", pairs, 5)
    yield Row("its peak memory", peaks, "MB")
    lab.delete_chains()
