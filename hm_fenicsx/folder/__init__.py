"""The run folder: writing it so that a kill never spoils it, and reading it."""

FORMAT_VERSION = 2  # The latest. A run that format 1 can describe is still written as that.

FIELDS = "fields.nc"
DIAGNOSTICS = "diagnostics.csv"
SUMMARY = "summary.json"
CHECKPOINT = "checkpoint.npz"
