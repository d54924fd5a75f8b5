"""The one round of a formula or of samples, whose values the planner may look at."""
