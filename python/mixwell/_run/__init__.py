"""The model of a run."""
