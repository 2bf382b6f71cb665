"""An equation's forms as linear algebra. Nothing here knows of time steps.

discretisation   takes the forms apart into constant `blocks`, and `nodal` terms for the rest
algebra          inverts those blocks: by FFT on the grid (`spectral`), by FFT and `dissection` in a
                 `channel`, by LU elsewhere (`sparse`)
mixed            assembles the mixed forms whole
"""
