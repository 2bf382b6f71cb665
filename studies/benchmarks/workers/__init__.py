"""One script for each code. It runs in that code's own environment, and answers a `Worker`."""
