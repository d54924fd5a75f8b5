"""The user's own oracle, from OpenQASM 2 or 3 or from a Qiskit circuit."""
