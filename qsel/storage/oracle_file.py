"""`oracle.json`: the oracle in a bundle or working folder, from which later rounds are built."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from qsel import limits
from qsel.errors import FileError
from qsel.ir.gates import GATES
from qsel.ir.nodes import Gate, Module, Multiplexor, Oracle
from qsel.storage import documents
from qsel.storage.manifest import Manifest
from qsel.storage.names import ORACLE

FORMAT = 2


@dataclass(frozen=True)
class _Stored:
    global_phase: float
    gates: tuple[tuple[str, tuple[int, ...], float] | Multiplexor, ...]
    work: int = 0
    chain: tuple[int, ...] = ()
    summed: int = 0

    def __post_init__(self) -> None:
        for name, qubits, _ in (gate for gate in self.gates if isinstance(gate, tuple)):
            if name not in GATES or not len(set(qubits)) == len(qubits) == GATES[name].qubit_count:
                raise ValueError("a gate is not in the gate table")


def digest(oracle: Oracle) -> str:
    """Tells one oracle from another without saying anything of the function."""
    body = [op if isinstance(op, Gate) else vars(op) for op in oracle.module.body]
    facts: tuple[object, ...] = (
        body,
        oracle.axis_qubits,
        oracle.ancillas,
        float(oracle.global_phase),
    )
    facts += (oracle.summed,) if oracle.summed else ()
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32]


def encode(oracle: Oracle) -> str:
    """The text of `oracle.json`."""
    gates = tuple(
        (op.name, op.qubits, float(op.angle)) if isinstance(op, Gate) else op
        for op in oracle.module.body
        if isinstance(op, Gate | Multiplexor)
    )
    stored = _Stored(float(oracle.global_phase), gates, oracle.work, oracle.chain, oracle.summed)
    return documents.encode("oracle", FORMAT, stored)


def read(folder: Path, manifest: Manifest) -> Oracle:
    """The oracle in a folder. Raises `FileError` unless it is the manifest's."""
    stored = documents.read(folder / ORACLE, "oracle", FORMAT, _Stored)
    body = tuple(Gate(*op) if isinstance(op, tuple) else op for op in stored.gates)
    oracle = Oracle(
        Module("oracle", body, "oracle"),
        manifest.axis_qubits,
        manifest.oracle_qubits - manifest.data_qubits,
        stored.work,
        stored.global_phase,
        stored.chain,
        stored.summed,
    )
    in_range = all(0 <= qubit < oracle.width + oracle.work for qubit in oracle.module.wires)
    in_range &= 0 <= oracle.work <= limits.ANGLE_BITS
    in_range &= sorted(oracle.chain) in ([], list(range(oracle.width)))
    if digest(oracle) != manifest.oracle_digest or not in_range:
        raise FileError(
            "this is not the circuit that the bundle was compiled from",
            "restore the file, or compile the bundle again",
            str(folder / ORACLE),
        )
    return oracle
