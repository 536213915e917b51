"""Readers of samplers' files. Use `mixwell.read`."""
