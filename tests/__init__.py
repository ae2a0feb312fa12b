import os

# Before numpy loads: on a busy machine BLAS threads stall small solves, and simulators then answer late.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
