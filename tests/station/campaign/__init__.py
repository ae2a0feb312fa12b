"""Seeded runs, each with one fault at a random command: `python -m tests.station.campaign [RUNS [SEED]]`.

The simulators live in this process, as instruments outlive a crash. Each `fetstation` command runs in a child
of it, which is the only process that is ever signalled or refused disk space. It needs Linux.
"""
