"""Helpers that know nothing of draws."""
