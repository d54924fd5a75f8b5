"""Queries for the reference cases, beside the paper's settings, Qiskit's IQAE and sampling."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

import qsel
from benchmarks import iqae
from benchmarks.common import TARGETS, case, save, short, table

PAPER = """
precondition { mixer = hadamard }
sampling { boxes = cumulative }
estimation { window = none, combine = majority }
extraction { fit = interpolate }
"""
LABELS = ("qsel", "Paper's settings", "Paper's pipeline on IQAE", "Direct sampling")


def measure(name: str) -> list[float]:
    paper = case(name, PAPER)
    direct = case(name, "estimation { method = direct }")
    own, papers, sampled = (qsel.run(spec, seed=0).queries for spec in (case(name), paper, direct))
    return [own, papers, iqae.pipeline_queries(paper), sampled]


def main() -> None:
    costs = {name: measure(name) for name in TARGETS}
    table(
        ("Case", "Target", *LABELS),
        (
            (
                name,
                short(TARGETS[name]),
                f"**{short(own)}**",
                *(f"{short(c)} ({c / own:,.0f}×)" for c in rest),
            )
            for name, (own, *rest) in costs.items()
        ),
    )
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    panel, places = figure.subplots(), np.arange(len(costs))
    for index, label in enumerate(LABELS):
        panel.bar(places + 0.2 * index - 0.3, [c[index] for c in costs.values()], 0.2, label=label)
    panel.set(
        yscale="log", ylabel="queries for 1e-3 of the RMS", xticks=places, xticklabels=list(costs)
    )
    panel.legend(fontsize="small")
    save(figure, "queries")
