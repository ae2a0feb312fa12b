"""Expected failures, each with the exit code that scripts see."""

from enum import IntEnum


class ExitCode(IntEnum):
    DONE = 0
    BAD_INPUT = 2
    INSTRUMENT_FAULT = 3
    LIMIT_TRIPPED = 4
    BENCH_BUSY = 5
    INTERRUPTED = 6
    NOT_MODELLED = 7
    STORAGE_FAULT = 8


class StationError(Exception):
    """A failure shown as one message, which names the cause and the cure."""

    title = "Error"
    exit_code = ExitCode.BAD_INPUT


class BadInput(StationError):
    title = "Bad input"


class InstrumentFault(StationError):
    title = "Instrument fault"
    exit_code = ExitCode.INSTRUMENT_FAULT


class LimitTripped(StationError):
    title = "Limit tripped"
    exit_code = ExitCode.LIMIT_TRIPPED


class BenchBusy(StationError):
    title = "Bench busy"
    exit_code = ExitCode.BENCH_BUSY


class Interrupted(StationError):
    title = "Interrupted"
    exit_code = ExitCode.INTERRUPTED


class NotModelled(StationError):
    title = "Stored but not modelled"
    exit_code = ExitCode.NOT_MODELLED


class StorageFault(StationError):
    title = "Storage fault"
    exit_code = ExitCode.STORAGE_FAULT
