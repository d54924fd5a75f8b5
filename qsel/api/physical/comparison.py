"""The physical costs of a spec, under its own method and under each other that could read it."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any, get_args

from qsel.api.physical.forecast import forecast
from qsel.api.physical.machine import DEFAULT_MODEL, QUBIT_MODELS, Estimator
from qsel.api.physical.workload import counted
from qsel.api.plan import plan, refusals_of
from qsel.errors import QselError
from qsel.language.checks.methods import obstacle
from qsel.language.spec import Spec, require_spec
from qsel.settings import Method

_FAILURE_SHARE = 0.02
"""The part of 1 − `confidence` that faults of the machine may add: 1e-3 at a confidence of 0.95."""


def physical_costs(spec: Spec, model: str | None = None) -> dict[str, Any]:
    """The fault-tolerant machine that a read-out needs, from QDK's resource estimator.

    This is what `qselc plan --physical --json` prints under `physical`.

    Args:
        spec: The problem. Its own method's figures stand at the top level, and those of every
            method under `methods`; one that cannot serve has only the reason, as `refused`.
        model: The kind of qubit: `gate_ns_e3` (the default), `gate_ns_e4`, `gate_us_e3`,
            `gate_us_e4`, `maj_ns_e4` or `maj_ns_e6`.

    Returns:
        `physical_qubits`, `seconds`, `code_distance` and `t_states` for all shots on one machine,
        and `forecast`, which is true where later rounds depend on counts. `notes` are for people.

    Raises:
        UsageError: The model is unknown, or the extra `physical` is not installed.
        LimitError: No machine of that kind can run the spec's own method.
    """
    require_spec(spec)
    model = DEFAULT_MODEL if model is None else model
    estimator = Estimator(model)
    failure = _FAILURE_SHARE * (1 - spec.settings.confidence)

    def costs_under(variant: Spec) -> dict[str, Any]:
        planned = plan(variant)
        if planned.manifest.open_ended:
            with refusals_of(variant):
                workload = forecast(planned)
        else:
            workload = counted(planned.manifest.programs, planned.lowering)
        return {
            "forecast": workload.basis != "counted",
            "basis": workload.basis,
            "falls_short": workload.falls_short,
            "queries": workload.queries,
            "logical_qubits": workload.qubits,
            **asdict(estimator.machine(workload, failure)),
        }

    # Samples decide some settings themselves: complex ones call for refinement.
    settings = plan(spec).manifest.settings
    own = settings.method
    methods = {own: costs_under(spec)}
    for method in get_args(Method):
        if method == own:
            continue
        reason = obstacle(method, settings, bool(spec.labels))
        if settings.error is None and settings.relative_error is None:
            reason = "the spec has no precision target"
        try:
            methods[method] = {"refused": reason} if reason else costs_under(_under(spec, method))
        except QselError as error:
            methods[method] = {"refused": _cause(error)}
    about = {"model": model, "failure": failure, "method": own}
    return {**about, **methods[own], "methods": methods, "notes": _notes(spec, model, methods)}


def _notes(spec: Spec, model: str, methods: dict[Method, dict[str, Any]]) -> list[str]:
    """What a reader must know beside the figures."""
    notes = [f"{model} has {QUBIT_MODELS[model]}."]
    bases = {costs.get("basis") for costs in methods.values()}
    if "simulated" in bases:
        notes.append("Later rounds depend on counts: a forecast is that of one simulated run.")
    if "typical" in bases:
        notes.append("Later rounds depend on counts, and the oracle is too large to simulate.")
        notes.append("The forecast is for a typical smooth function: it may be off by 10× or more.")
        if plan(spec).manifest.has_ancillas and spec.settings.amplitude is None:
            notes.append("It assumes a_psi = 1: state `amplitude`, or divide by a_psi.")
    short = [name for name, costs in methods.items() if costs.get("falls_short")]
    notes += [f"The simulated run of {name} ended without meeting the target." for name in short]
    refusals = {name: costs["refused"] for name, costs in methods.items() if "refused" in costs}
    return notes + [f"No figure for {name}: {reason}." for name, reason in refusals.items()]


def _under(spec: Spec, method: Method) -> Spec:
    """The spec with another method, and without the effort that it pins for its own."""
    settings = spec.settings
    if (method == "refine") != (settings.method == "refine"):
        auto_breaks = method == "refine" and settings.breaks is None
        settings = replace(settings, auto_breaks=auto_breaks, degree=None, nodes=None)
    steps = None if method == "direct" else settings.max_grover_steps
    free = replace(settings, phase_bits=None, shots=None, max_queries=None)
    return replace(spec, settings=replace(free, method=method, max_grover_steps=steps))


def _cause(error: QselError) -> str:
    diagnostics = getattr(error, "diagnostics", ())
    return str(diagnostics[0].message) if diagnostics else error.message
