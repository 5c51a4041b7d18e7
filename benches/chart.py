"""Draws the chart of docs/performance.md from the output of the `transpose` benchmark.

Usage: chart.py CHART.svg < OUTPUT
"""

import re
import sys
from collections.abc import Iterable

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

# For each input, each column's ratio.
Table = dict[str, dict[str, float]]

COLOURS = ["#1b6ca8", "#e08e0b", "#3a9d5d", "#8a8a8a"]


def parse(lines: Iterable[str], row: str) -> Table:
    """The lines that match `row`, whose groups are the input's name and its figures."""
    matches = filter(None, (re.match(row, line) for line in lines))
    return {
        match[1]: {name: float(ratio) for name, ratio in re.findall(r"(\S+) ([\d.]+)", match[2])}
        for match in matches
    }


def draw(axes: Axes, table: Table, columns: list[str], title: str) -> None:
    """A group of bars for each input, with a bar for each of the columns."""
    height = 0.8 / len(columns)
    for number, (column, colour) in enumerate(zip(columns, COLOURS, strict=False)):
        rows = [(at, row[column]) for at, row in enumerate(table.values()) if column in row]
        places = [at - 0.4 + height * (number + 0.5) for at, _ in rows]
        bars = axes.barh(places, [ratio for _, ratio in rows], height, label=column, color=colour)
        axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=7)
    axes.axvline(1, color="black", linewidth=0.7)
    axes.set_yticks(range(len(table)), list(table))
    axes.invert_yaxis()
    axes.set_title(title, fontsize=10)
    axes.set_xlabel("times as fast")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=8, ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.08))


def main() -> None:
    lines = sys.stdin.readlines()
    tensors = parse(lines, r"mean (?!other|standard)(\S+) +(.*)")
    matrices = parse(lines, r"matrix (?!small|mesh-30|mesh-\S+-3%|graph-20)(\S+) .* ms +(.*)")
    if not tensors or not matrices:
        sys.exit("the input has no figures for tensors, or none for matrices")
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "chart", "font.size": 9})
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 6.5), layout="constrained")
    draw(left, tensors, ["Coo", "Csf", "Lco"], "Tensors, against a parallel packed sort")
    draw(right, matrices, ["sprs", "MKL", "Eigen", "SciPy"], "CSR, against other libraries")
    figure.savefig(sys.argv[1], metadata={"Date": None})


if __name__ == "__main__":
    main()
