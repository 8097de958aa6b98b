"""What the payment commitment adds to an import. Each payment has data, and so a leaf."""

from collections.abc import Iterator

from chains import COMMITTED, PLAIN
from lab import Import, Lab
from results import Row, ratio

TARGET_PERCENT = 2


def imports(lab: Lab, *flags: str) -> tuple[Import, Import]:
    chain = lab.chain(*flags, f"--variant={PLAIN}", f"--variant={COMMITTED}")
    committed, plain = (
        Import(lab.redactd, chain.file(it), chain.height) for it in (COMMITTED, PLAIN)
    )
    return committed, plain


def against_plain(lab: Lab) -> Iterator[Row]:
    def seconds(run: Import) -> float:
        with lab.datadir() as datadir:
            return lab.time_import(run, datadir)

    committed, plain = imports(lab, "--blocks=60")
    pairs = []
    for turn in lab.each_round():
        times = {run: seconds(run) for run in (committed, plain)[:: 1 if turn % 2 else -1]}
        pairs.append((times[committed], times[plain]))
    yield ratio("import of committed blocks / plain ones", pairs, 1 + TARGET_PERCENT / 100)

    rounds = [lab.race([committed, plain][:: 1 if turn % 2 else -1]) for turn in lab.each_round()]
    samples = [100 * (costs[committed] / costs[plain] - 1) for costs in rounds]
    yield Row("the same, run at once", samples, "% CPU time", TARGET_PERCENT)

    committed, plain = imports(lab, "--blocks=10")
    counts = lab.instructions([committed, plain])
    overhead = 100 * (counts[committed] / counts[plain] - 1)
    note = "Valgrind hashes in software"
    yield Row("the same, on 10,000 payments", [overhead], "% instructions", TARGET_PERCENT, note)
