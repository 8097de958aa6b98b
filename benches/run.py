"""Measures Redactchain beside Bitcoin Core's engine, and repeats the paper's experiments."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import commitment
import disk
import paper
import plots
import scale
import scan
import speed
from lab import Lab
from results import Row, table
from tqdm import tqdm

PAPERS_BLOCKS = 50_000
SMALL = paper.Size(100, 100, counts_instructions=True)
MEASURES: dict[str, Callable[[Lab], Iterator[Row]]] = {
    "import": speed.imports,
    "inscriptions": speed.inscribed,
    "redacted": disk.redacted,
    "written": disk.written,
    "find": scan.scans,
    "verify": speed.verifying,
    "commitment": commitment.against_plain,
    "sync": speed.sync,
    "warm": speed.warm_block,
    "mining": speed.mining,
    "chain": scale.chain,
    "coins": scale.coins,
    "mempool": scale.mempool,
    "proposals": scale.proposals,
    "memory": speed.memory,
    "reads": speed.reads,
    "start": speed.start,
    "erasure": disk.erasure,
}
EXPERIMENTS = {"length": paper.by_length, "share": paper.by_share, "window": paper.by_window}


def parse() -> argparse.Namespace:
    names = [*MEASURES, *EXPERIMENTS]
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    parser.add_argument("--target-dir", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--only", nargs="+", choices=[*names, "extremes"], default=names)
    parser.add_argument("--rounds", type=int, default=10, help="samples of a time (default: 10)")
    size = parser.add_mutually_exclusive_group()
    size.add_argument(
        "--blocks",
        type=int,
        help="run `share`, `window` or `extremes` on this many blocks of 1,000, in CPU time",
    )
    size.add_argument(
        "--paper",
        dest="blocks",
        action="store_const",
        const=PAPERS_BLOCKS,
        help="the same on the paper's 50,000 blocks; see docs/performance.md for the cost",
    )
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    if options.blocks is not None and options.blocks < SMALL.blocks:
        parser.error(f"--blocks must be at least {SMALL.blocks}, for 1 % of them to be redacted")
    return options


def main() -> None:
    options = parse()
    size = paper.Size(options.blocks, 1000, counts_instructions=False) if options.blocks else SMALL
    sized = {**EXPERIMENTS, "extremes": paper.extremes}
    measures = MEASURES | {name: partial(run, size=size) for name, run in sized.items()}
    # A profile takes 25 times as long as an import, which rules out long chains.
    measures["length"] = partial(paper.by_length, size=SMALL)
    out = options.target_dir.resolve() / "bench"
    out.mkdir(exist_ok=True)

    results: dict[str, list[Row]] = {}
    rows: list[Row] = []
    # Beside the build, since the temporary folder may be in memory, where syncing is free.
    with tempfile.TemporaryDirectory(dir=out) as scratch:
        lab = Lab(out.parent / "release", Path(scratch), options.rounds)
        for name in (progress := tqdm(options.only, unit="measure", disable=None)):
            progress.set_description(name)
            results[name] = list(measures[name](lab))
            rows += results[name]
            # A run that is cut short leaves what it has measured.
            (out / "results.md").write_text(table(rows) + "\n")
            if name in sized:
                lab.delete_chains()

    if ratios := [row for row in rows if row.unit == "×"]:
        plots.draw_ratios(ratios, out / "speed.png")
    if experiments := {name: results[name] for name in EXPERIMENTS if name in results}:
        plots.draw_overheads(experiments, out / "overhead.png")
    print(f"{table(rows)}\n\nThe table and the plots are in {out}")


if __name__ == "__main__":
    main()
