"""The state of a run, one step, and its diagnostics."""
