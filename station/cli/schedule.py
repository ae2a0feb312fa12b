"""`fetstation schedule` and its subcommands."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from cyclopts import App

from station.cli.common import DEFAULT_DB, Db, Json, note, print_json, print_table, say
from station.cli.run_options import BENCH_FILE

if TYPE_CHECKING:
    from db.jobs import ScheduledJob

schedule = App(name="schedule", help="Add, list, remove and serve timed runs.", version_flags=[])


@schedule.command
def add(
    plan: Path,
    /,
    *,
    bench: Path | None = None,
    at: str | None = None,
    every: str | None = None,
    cron: str | None = None,
    timezone: str | None = None,
    grace: str = "1h",
    name: str | None = None,
    out: Path | None = None,
    on_success: str | None = None,
    on_failure: str | None = None,
    db: Db = DEFAULT_DB,
    json: Json = False,
) -> None:
    """Add a job. It runs while `fetstation schedule serve` does, on this machine.

    Parameters
    ----------
    plan
        The plan file, which is read afresh each time.
    bench
        The bench file; bench.toml beside the plan if not given.
    at
        Once, or the first time of --every: now, 22:00 or 2027-01-31T22:00.
    every
        An interval, such as 30min, 6h or 1d.
    cron
        Minute, hour, day, month and weekday, such as "0 22 * * 1-5".
    timezone
        The zone of --at and --cron, such as Europe/Stockholm; by default this machine's.
    grace
        How late a job may start. Later than that, it counts as missed.
    name
        The job's name; by default the device's.
    out
        The folder for each time's results; by default "scheduled" beside the plan.
    on_success
        A shell command to run after a success.
    on_failure
        A shell command to run after a failure or a missed time.
    """
    from dataclasses import replace

    from db.jobs import JobStore
    from db.store import Store
    from station.schedule.jobs import new_job

    job = new_job(
        plan,
        bench or plan.parent / BENCH_FILE,
        at=at,
        every=every,
        cron=cron,
        zone=timezone,
        grace=grace,
        name=name,
        out=out,
        on_success=on_success,
        on_failure=on_failure,
    )
    with Store(db) as store:
        job = replace(job, id=JobStore(store).add(job))
    if json:
        print_json(job)
    else:
        say(f"Job {job.id} is first due at {_next_time(job)}. It needs `fetstation schedule serve` running.")


@schedule.command(name="list")
def list_jobs(*, db: Db = DEFAULT_DB, json: Json = False) -> None:
    """List the jobs, and how each last ended."""
    from db.errors import NoDatabase
    from db.jobs import JobStore
    from db.store import Store

    found = []
    with suppress(NoDatabase), Store(db, create=False) as store:
        jobs = JobStore(store)
        found = [(job, next(iter(jobs.history(job.id, last=1)), None)) for job in jobs.jobs()]
    if json:
        print_json([vars(job) | {"last": last} for job, last in found])
    elif found:
        rows = [
            (job.id, job.name, _rule(job), _next_time(job), last.status if last else "–", job.host, job.plan)
            for job, last in found
        ]
        print_table([("Job", "Name", "When", "Next", "Last", "Machine", "Plan"), *rows])
    else:
        say("No jobs.")


@schedule.command
def history(job: int | None = None, *, db: Db = DEFAULT_DB, json: Json = False) -> None:
    """Show each time that a job came due, and how it ended.

    Parameters
    ----------
    job
        The job; by default all of them.
    """
    from db.jobs import JobStore
    from db.store import Store

    with Store(db, create=False) as store:
        found = JobStore(store).history(job)
    if json:
        print_json(found)
    else:
        rows = [
            (
                past.job_id,
                f"{past.due_at.astimezone():%Y-%m-%d %H:%M:%S}",
                past.status,
                past.run_id or "–",
                past.message or "",
            )
            for past in found
        ]
        print_table([("Job", "Due", "Status", "Run", ""), *rows])


@schedule.command
def remove(job: int, /, *, db: Db = DEFAULT_DB) -> None:
    """Remove a job. A run that it has started goes on, and its runs stay.

    Parameters
    ----------
    job
        The job's number.
    """
    from db.jobs import JobStore
    from db.store import Store

    with Store(db, create=False) as store:
        JobStore(store).remove(job)
    say(f"Removed job {job}.")


@schedule.command
def serve(*, until_idle: bool = False, db: Db = DEFAULT_DB) -> None:
    """Run this machine's jobs when they are due. Ctrl-C or SIGTERM switches running ones off, and ends.

    Parameters
    ----------
    until_idle
        End as soon as no job is due or running.
    """
    from db.store import Store
    from station.measure.signals import signals_calling
    from station.schedule.server import Server

    def report(text: str) -> None:
        with suppress(OSError):
            note(f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}")

    with Store(db) as store:
        server = Server(store, report)
        with signals_calling(server.stop, server.stop):
            report(f"Serving the jobs of {store.database.name}")
            server.serve(until_idle=until_idle)


def _rule(job: "ScheduledJob") -> str:
    from station.measure.wording import format_duration

    return f"every {format_duration(job.every)}" if job.every else job.cron or "once"


def _next_time(job: "ScheduledJob") -> str:
    return f"{job.next_at.astimezone(ZoneInfo(job.zone)):%Y-%m-%d %H:%M:%S %Z}" if job.next_at else "–"
