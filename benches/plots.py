"""Draws the results."""

from pathlib import Path

from matplotlib.figure import Figure
from results import Row

OURS, THEIRS = "#1f6feb", "#8c959f"
AXES = {
    "length": ("No redactions: the redaction code", "blocks (the paper: 10,000 to 50,000)"),
    "share": ("Redactions, against none", "% of blocks redacted"),
    "window": ("Longer windows, against 5", "window"),
}


def draw_ratios(rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(9, 1 + 0.36 * len(rows)), layout="constrained")
    axes, places = figure.subplots(), range(len(rows))
    means, margins = [row.mean for row in rows], [row.margin for row in rows]
    axes.barh(places, means, xerr=margins, color=OURS, height=0.6, label="measured, 95 % interval")
    axes.axvline(1, color="black", linewidth=0.5)
    axes.set_yticks(places, [row.name.replace("`", "") for row in rows])
    axes.set_xlabel("ratio of times; lower is better")
    axes.invert_yaxis()
    axes.legend(loc="center right")
    figure.savefig(path, dpi=100)


def draw_overheads(experiments: dict[str, list[Row]], path: Path) -> None:
    figure = Figure(figsize=(3.7 * len(experiments), 3.4), layout="constrained")
    panels = figure.subplots(1, len(experiments), sharey=True, squeeze=False)[0]
    for axes, (name, rows) in zip(panels, experiments.items(), strict=True):
        rows = [row for row in rows if row.x is not None]
        places = range(len(rows))
        means, margins = [row.mean for row in rows], [row.margin for row in rows]
        axes.errorbar(places, means, margins, fmt="o", color=OURS, capsize=3, label="Redactchain")
        known = [(place, row.paper) for place, row in enumerate(rows) if row.paper is not None]
        axes.plot(*zip(*known, strict=True), "s", color=THEIRS, label="the paper")
        axes.axhline(0, color="black", linewidth=0.5)
        axes.set_xticks(places, [f"{row.x:,}" for row in rows])
        axes.set(title=AXES[name][0], xlabel=AXES[name][1])
    panels[0].set_ylabel(f"overhead, {next(iter(experiments.values()))[0].unit}")
    panels[-1].legend(loc="upper left")
    figure.savefig(path, dpi=100)
