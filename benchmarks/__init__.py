"""Speed and memory, as ratios in one run. From the checkout: python -m benchmarks --help"""
