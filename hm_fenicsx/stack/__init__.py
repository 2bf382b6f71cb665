"""The machine: DOLFINx releases, compiling, MPI, locks and memory."""
