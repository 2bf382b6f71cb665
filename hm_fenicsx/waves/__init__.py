"""Travelling waves by Newton's method, and the linear modes of a steady state."""
