"""Accuracy against exact solutions and independent codes."""
