"""From a plan that failed to a refusal that names its cause and remedies that were tried."""
