"""The wafer plan and bench that `init --wafer` writes and `demo --wafer` runs."""

from station.config.bench import Bench
from station.config.plan import Plan

VARIANT = "wafer-"


def example_plan() -> Plan:
    return Plan.parse(Plan.template(VARIANT))


def example_bench() -> Bench:
    return Bench.parse(Bench.template(VARIANT))
