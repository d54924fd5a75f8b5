"""`qselc plan` for people."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qsel.cli.console import table

_COUNTED = {
    "qubits": "qubits",
    "shots": "shots",
    "queries": "queries",
    "cx": "CX",
    "toffolis": "Toffolis",
    "rotations": "rotations",
    "depth": "depth",
}


def show(plan: Mapping[str, Any]) -> None:
    table(_choices(plan) + (_rounds(plan["rounds"]) if "rounds" in plan else _split(plan)))
    print()
    largest = plan["largest"]
    rows = [("programs", f"{plan['programs']:,}", "1")]
    rows += [(label, f"{plan[key]:,}", f"{largest[key]:,}") for key, label in _COUNTED.items()]
    rows += [
        (f"CX in {part}", _share(plan, part), _share(largest, part)) for part in plan["cx_by_part"]
    ]
    total = "first round" if "rounds" in plan else "total"
    table(rows, ("cost", total, f"largest ({largest['name']})"))
    print(f"\nDirect sampling would take about {plan['direct_queries']:.2g} queries.", end="")
    cheaper = " That is cheaper: use `estimation { method = direct }`."
    print(cheaper if plan["direct_is_cheaper"] else "")


def _share(costs: Mapping[str, Any], part: str) -> str:
    return f"{costs['cx_by_part'].get(part, 0) / max(costs['cx'], 1):.0%}"


def _choices(plan: Mapping[str, Any]) -> list[tuple[str, str]]:
    def per_axis(key: str) -> str:
        return " × ".join(map(str, plan[key]))

    target = f"{plan['target']:.3g}" if plan["target"] else "none"
    lift = f"lift {plan['lift']:.3g}, alpha {plan['alpha']:.4g}, {plan['mixer']} mixer"
    pieces = f" in {per_axis('pieces')} pieces" if max(plan["pieces"]) > 1 else ""
    fewest, most = plan["phase_bits"]
    bits = f", {fewest} phase bits" if fewest == most else f", {fewest} to {most} phase bits"
    return [
        ("target", f"{target}, at confidence {plan['confidence']:g}"),
        ("grid", f"{per_axis('grid_qubits')} qubits"),
        ("oracle", plan["loader"]),
        ("preconditioner", lift if plan["alpha"] < 1 else "off"),
        (
            "first fit" if "rounds" in plan else "fit",
            f"{plan['fit']}, degree {per_axis('degree')}, from {per_axis('nodes')} "
            f"{'cells' if plan['boxes'] == 'cells' else 'cumulative boxes'}{pieces}",
        ),
        ("estimator", plan["method"] + (bits if most else "")),
    ]


def _split(plan: Mapping[str, Any]) -> list[tuple[str, str]]:
    split = plan["error_split"]
    return [
        ("error bound", f"{plan['error_bound']:.3g}, the sum of"),
        ("  truncation", f"{split['truncation']:.2g}: the fit's error with perfect angles"),
        ("  loader", f"{split['loader']:.2g}: the oracle's departure from the function"),
        ("  sampling", f"{split['sampling']:.2g}: the angles' errors, carried through the fit"),
    ]


def _rounds(rounds: Mapping[str, Any]) -> list[tuple[str, str]]:
    per = ", divided by a_psi" if "amplitude" in rounds["measured"] else ""
    return [
        ("known", ", ".join(["grid", *rounds["known"]])),
        ("to be measured", ", ".join(rounds["measured"]) or "nothing: one round should do"),
        ("first round", f"{rounds['first']}; later rounds depend on its counts"),
        ("expect", f"about {rounds['smooth_queries']:.2g} queries if that degree suffices{per}"),
        ("budget", f"the rounds end at about {rounds['budget']:.2g} queries{per}"),
    ]
