import gc
import os

# The tests run in one process for each core, so threads of the linear algebra would only collide.
if "PYTEST_XDIST_WORKER" in os.environ:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
        os.environ.setdefault(name, "1")

# At Python's default of 700 new objects between collections, they take a seventh of the run.
gc.set_threshold(100_000)
