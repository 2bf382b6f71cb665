"""Speed and memory, as ratios between runs that take turns."""
