"""The equations, their terms and invariants, and the time schemes, in UFL."""
