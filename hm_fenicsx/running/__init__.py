"""The time loop, its observers, and restarts."""
