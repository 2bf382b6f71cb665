import os
import sys

# Before NumPy loads: one BLAS thread a rank, since the ranks already fill the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

from .cli.main import main

sys.exit(main(sys.argv[1:]))
