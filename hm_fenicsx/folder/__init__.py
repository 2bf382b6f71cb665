"""The run folder: its files, and how they are written so that a kill never spoils them."""

FORMAT_VERSION = 1

FIELDS = "fields.nc"
DIAGNOSTICS = "diagnostics.csv"
SUMMARY = "summary.json"
CHECKPOINT = "checkpoint.npz"
