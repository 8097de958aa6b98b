"""The protocol manual's table of the chance that a minority wins a vote."""

import re
from fractions import Fraction
from math import comb
from pathlib import Path

WINDOW, THRESHOLD = 1024, 513


def chance(percent):
    wins = range(THRESHOLD, WINDOW + 1)
    ways = sum(comb(WINDOW, v) * percent**v * (100 - percent) ** (WINDOW - v) for v in wins)
    return Fraction(ways, 100**WINDOW)


def test_the_table_is_the_exact_binomial_tail():
    manual = (Path(__file__).parents[2] / "docs/protocol.md").read_text()
    table = {int(share): text for share, text in re.findall(r"(\d+) % \| (\S+) \|", manual)}
    assert table == {share: f"{float(chance(share)):.2e}" for share in range(30, 50)}
