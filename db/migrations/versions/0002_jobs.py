"""Scheduled jobs, and each time that one came due."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Integer, primary_key=True),
        *(
            sa.Column(name, sa.Text, nullable=False)
            for name in ("name", "host", "plan", "bench", "out", "zone")
        ),
        *(sa.Column(name, sa.DateTime) for name in ("next_at", "removed_at")),
        *(sa.Column(name, sa.Double) for name in ("every", "grace")),
        *(sa.Column(name, sa.Text) for name in ("cron", "on_success", "on_failure")),
    )
    op.create_table(
        "firings",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("job_id", sa.Integer, sa.ForeignKey("jobs.id"), nullable=False, index=True),
        sa.Column("due_at", sa.DateTime, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("finished_at", sa.DateTime),
        sa.Column("exit_code", sa.Integer),
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id")),
        sa.Column("message", sa.Text),
    )
