"""Measures Redactchain beside Bitcoin Core's engine, and repeats the paper's experiments."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import paper
import plots
import scale
import speed
from lab import Lab
from results import Row, table
from tqdm import tqdm

PAPERS_BLOCKS = 50_000
MEASURES: dict[str, Callable[[Lab], Iterator[Row]]] = {
    "import": speed.imports,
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
}
EXPERIMENTS = {"length": paper.by_length, "share": paper.by_share, "window": paper.by_window}


def parse() -> argparse.Namespace:
    names = [*MEASURES, *EXPERIMENTS]
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    parser.add_argument("--target-dir", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=[*names, "long"],
        default=names,
        metavar="NAME",
        help=f"of {', '.join(names)}; or long, an import of --blocks beside Core",
    )
    parser.add_argument("--rounds", type=int, default=5, help="samples of each measure (5)")
    parser.add_argument(
        "--blocks",
        type=int,
        default=100,
        help="of 1,000 payments, in the paper's experiments (100)",
    )
    parser.add_argument(
        "--paper",
        dest="blocks",
        action="store_const",
        const=PAPERS_BLOCKS,
        help="the paper's 50,000 blocks: hours, and 300 GB of disk",
    )
    options = parser.parse_args()
    if options.rounds < 1 or options.blocks < 100:
        parser.error("it takes at least 1 round and 100 blocks")
    return options


def main() -> None:
    options = parse()
    sized = {**EXPERIMENTS, "long": speed.long_import}
    measures = MEASURES | {name: partial(run, blocks=options.blocks) for name, run in sized.items()}
    out = options.target_dir.resolve() / "bench"
    out.mkdir(exist_ok=True)

    results: dict[str, list[Row]] = {}
    # Beside the build, since the temporary folder may be in memory, where syncing is free.
    with tempfile.TemporaryDirectory(dir=out) as scratch:
        lab = Lab(out.parent / "release", Path(scratch), options.rounds)
        for name in (progress := tqdm(options.only, unit="measure", disable=None)):
            progress.set_description(name)
            results[name] = list(measures[name](lab))

    rows = [row for rows in results.values() for row in rows]
    (out / "results.md").write_text(table(rows) + "\n")
    if ratios := [row for row in rows if row.unit == "×"]:
        plots.draw_ratios(ratios, out / "speed.png")
    if experiments := {name: results[name] for name in EXPERIMENTS if name in results}:
        plots.draw_overheads(experiments, out / "overhead.png")
    print(f"{table(rows)}\n\nThe table and the plots are in {out}")


if __name__ == "__main__":
    main()
