import os

# Before numpy loads: on a busy machine BLAS threads stall small solves, and a simulator then misses a timeout.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
