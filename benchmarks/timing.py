"""Whole-process time and memory of qselc."""

from __future__ import annotations

from collections.abc import Iterator

import qsel
from benchmarks.common import ROOT, case_path, table, whole_process

LARGE = ROOT / "examples" / "large"
COMMANDS = (
    ("check", case_path("wave1d"), "0.4 s"),
    ("run", case_path("wave1d"), "2 s"),
    ("run", case_path("heat2d"), "5 s"),
    ("run", case_path("bump3d"), "20 s, 1 GiB"),
    ("run", LARGE / "line.qse", "20 s, 1 GiB"),
    ("run", LARGE / "plane.qse", "20 s, 1 GiB"),
    ("run", LARGE / "four.qse", "120 s, 2 GiB"),
    ("compile", LARGE / "line.qse", "1 MB a program"),
    ("compile", LARGE / "plane.qse", "1 MB a program"),
)


def main() -> None:
    def rows() -> Iterator[tuple[str, ...]]:
        for command, path, goal in COMMANDS:
            time, memory = whole_process(command, path, repeats=5)
            largest = ""
            if command == "compile":
                bundle = qsel.compile(qsel.load(path))
                largest = (
                    f"{max(len(bundle.content(p.name)) for p in bundle.programs) / 1e3:.0f} kB"
                )
            yield (
                f"`qselc {command} {path.name}`",
                goal,
                f"{time:.2f} s",
                f"{memory:.0f} MiB",
                largest,
            )

    table(("Command", "Goal", "Time", "Memory", "Largest program"), rows())
