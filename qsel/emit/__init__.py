"""Decomposed IR to OpenQASM 3, QIR and Qiskit."""
