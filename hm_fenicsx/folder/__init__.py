"""The run folder: writing it so that a kill never spoils it, and reading it."""

FORMAT_VERSION = 3  # Of new runs. A continued run keeps its own.

FIELDS = "fields.nc"
DIAGNOSTICS = "diagnostics.csv"
SUMMARY = "summary.json"
CHECKPOINT = "checkpoint.npz"
