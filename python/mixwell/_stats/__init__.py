"""Argument checks and results: a module for each public header of the core."""
