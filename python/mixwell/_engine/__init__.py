"""Runs the core over a run, and shapes the results."""
