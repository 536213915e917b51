"""Turns objects in memory into a run."""
