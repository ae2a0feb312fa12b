"""Runs, their points and models, and calibrations."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _optional(kind: Any, names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names.split()]


def _required(kind: Any, names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]


def _table(name: str, *items: Any) -> None:
    op.create_table(name, sa.Column("id", sa.Integer, primary_key=True), *items)


def _run_id() -> sa.Column[int]:
    return sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), nullable=False)


def _point_table(name: str, *columns: sa.Column[Any]) -> None:
    _table(
        name,
        _run_id(),
        *_required(sa.Text, "key flags"),
        *_required(sa.DateTime, "stored_at"),
        *columns,
        sa.UniqueConstraint("run_id", "key"),
    )


def upgrade() -> None:
    _table(
        "runs",
        *_required(sa.Text, "kind status name version"),
        sa.Column("parent_id", sa.Integer, sa.ForeignKey("runs.id"), index=True),
        *_required(sa.DateTime, "started_at"),
        *_optional(sa.DateTime, "finished_at"),
        *_required(sa.Boolean, "simulated"),
        *_optional(sa.Integer, "fingers die_x die_y"),
        *_optional(sa.Double, "width"),
        *_optional(sa.Text, "gate lot wafer site bin fingerprint error traceback plan bench"),
        *_required(sa.JSON, "instruments details"),
        *_required(sa.LargeBinary, "corrections"),
        sa.UniqueConstraint("fingerprint"),
    )
    op.create_table(
        "frequency_lists", sa.Column("digest", sa.Text, primary_key=True), *_required(sa.LargeBinary, "freq")
    )
    _point_table(
        "bias_points",
        *_required(sa.Text, "sequence"),
        *_optional(sa.Double, "vgs vds vgs_meas vds_meas ids igs"),
        sa.Column("freq_digest", sa.Text, sa.ForeignKey("frequency_lists.digest")),
        *_optional(sa.LargeBinary, "noise s"),
    )
    _point_table(
        "pulsed_points", *_optional(sa.Double, "vgsq vdsq vgs vds vgs_set vds_set ids igs width period")
    )
    _point_table(
        "tone_points",
        *_optional(
            sa.Double, "vgs vds freq spacing pin_dbm fund_dbm h2_dbm h3_dbm im3_low_dbm im3_high_dbm ids"
        ),
    )
    _table(
        "models",
        _run_id(),
        *_required(sa.DateTime, "created_at"),
        *_required(sa.JSON, "figures"),
        *_required(sa.LargeBinary, "document"),
    )
    op.create_index("ix_models_run_id", "models", ["run_id"])
    _table(
        "calibrations",
        *_required(sa.Text, "name method instrument"),
        *_required(sa.DateTime, "created_at"),
        *_required(sa.JSON, "details"),
        *_required(sa.LargeBinary, "terms"),
    )
