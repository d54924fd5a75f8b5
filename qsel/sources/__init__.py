"""What the oracle encodes: a formula, samples or a circuit."""
