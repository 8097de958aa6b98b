"""What the payment commitment adds to an import. Each payment has data, and so a leaf."""

from collections.abc import Iterator

from chains import COMMITTED, PLAIN
from lab import Import, Lab, one_core
from results import Row, ratio

TARGET_PERCENT = 2
# So small a difference takes this many times the usual rounds.
TURNS = 3


def against_plain(lab: Lab) -> Iterator[Row]:
    chain = lab.chain("--blocks=60", f"--variant={COMMITTED}", f"--variant={PLAIN}")
    committed, plain = lab.whole(chain), Import(lab.redactd, chain.file(PLAIN), chain.height)
    pairs = []
    for turn in lab.each_round(TURNS):
        times = {run: lab.seconds(run) for run in (committed, plain)[:: 1 if turn % 2 else -1]}
        pairs.append((times[committed], times[plain]))
    yield ratio("import of committed blocks / plain ones", pairs, 1 + TARGET_PERCENT / 100)

    # Two cores of a virtual machine can differ in speed by more than this measures.
    with one_core():
        rounds = [lab.race([committed, plain][:: 1 if n % 2 else -1]) for n in lab.each_round()]
    samples = [100 * (costs[committed] / costs[plain] - 1) for costs in rounds]
    yield Row("the same, at once on one core", samples, "% CPU time", TARGET_PERCENT)
