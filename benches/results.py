"""Measurements, their confidence intervals, and the table that shows them."""

import statistics
from dataclasses import dataclass

from scipy.stats import t

# One sample of these says nothing of how far the next would be.
TIMED = {"×", "s", "% CPU time"}


@dataclass(frozen=True)
class Row:
    """One measure, with a sample from each round."""

    name: str
    samples: list[float]
    unit: str
    target: float | None = None
    note: str = ""
    # For a plot: where the row lies in its series, and what the paper found there.
    x: float | None = None
    paper: float | None = None

    @property
    def mean(self) -> float:
        return statistics.fmean(self.samples)

    @property
    def margin(self) -> float:
        """Half of the mean's 95 % confidence interval, by Student's t; 0 for one sample."""
        count = len(self.samples)
        if count < 2:
            return 0.0
        return float(t.ppf(0.975, count - 1) * statistics.stdev(self.samples) / count**0.5)

    @property
    def verdict(self) -> str:
        if self.target is None:
            return ""
        if len(self.samples) == 1 and self.unit in TIMED:
            return "one sample"
        if self.mean + self.margin <= self.target:
            return "met"
        return "missed" if self.mean - self.margin > self.target else "unclear"

    def cells(self) -> list[str]:
        digits = 0 if abs(self.mean) >= 50 else 2
        margin = f" ± {self.margin:.{digits}f}" if len(self.samples) > 1 else ""
        target = "" if self.target is None else f"{self.target:g}: {self.verdict}"
        paper = "" if self.paper is None else f"the paper: {self.paper:.2f} %"
        note = "; ".join(filter(None, [self.note, paper]))
        return [self.name, f"{self.mean:.{digits}f}{margin} {self.unit}", target, note]


def ratio(name: str, pairs: list[tuple[float, float]], target: float | None = None) -> Row:
    """The first time of each round over its second."""
    first, second = (statistics.median(times) for times in zip(*pairs, strict=True))
    scale, unit = (1, "s") if second >= 0.1 else (1e3, "ms") if second >= 1e-3 else (1e6, "µs")
    note = f"{first * scale:.3g} {unit} against {second * scale:.3g} {unit}"
    return Row(name, [a / b for a, b in pairs], "×", target, note)


def table(rows: list[Row]) -> str:
    """Markdown, padded so that it also reads in a terminal."""
    lines = [["Measure", "Result", "At most", ""], *(row.cells() for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    padded = ([cell.ljust(w) for cell, w in zip(line, widths, strict=True)] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)
