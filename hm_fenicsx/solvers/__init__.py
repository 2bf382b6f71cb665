"""The nonlinear methods, and the two ways to set up and solve their linear systems."""
