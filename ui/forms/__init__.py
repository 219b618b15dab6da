"""Widgets for the inputs of a question."""
