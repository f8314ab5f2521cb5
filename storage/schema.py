"""Check that a database is Stormtwin's, and migrate its tables."""

import threading
from pathlib import Path

import sqlalchemy as sa

from storage.database import Database
from storage.tables import identity
from twin.errors import InputError, listing
from twin.option_names import option

_MIGRATIONS = Path(__file__).parent / "migrations"
_ADVISORY_LOCK = int.from_bytes(b"stormtwn")

# Alembic keeps the migration in progress in module globals.
_one_migration_at_a_time = threading.Lock()


def revisions() -> list[str]:
    """Every revision, oldest first. File names give them, since importing Alembic is slow."""
    return sorted(file.name[:4] for file in _MIGRATIONS.glob("versions/[0-9]*.py"))


def prepare(database: Database, *, create: bool) -> str | None:
    """Migrate if need be, and give the store's id; or None if it is empty and is to stay so.

    A foreign or newer database raises `InputError` before anything is written.
    """
    if database.file and not _file_is_usable(database.file, create=create):
        return None
    with database.reading() as connection:
        revision = _revision(connection, database.name)
    if revision is None and not create:
        return None
    if revision != revisions()[-1]:
        _migrate(database)
    with database.reading() as connection:
        return str(connection.execute(sa.select(identity.c.store)).scalar_one())


def _file_is_usable(file: Path, *, create: bool) -> bool:
    if file.is_dir():
        raise InputError(
            f"{file} is a folder. {option('Give --db', 'Name')} a file, "
            f"such as {file / 'stormtwin.db'}."
        )
    if create and not file.parent.is_dir():
        raise InputError(f"There is no folder {file.parent} for the database. Make it first.")
    return create or file.exists()


def _revision(connection: sa.Connection, name: str) -> str | None:
    tables = sorted(sa.inspect(connection).get_table_names())
    if not tables:
        return None
    if not {"alembic_version", identity.name} <= set(tables):
        raise InputError(
            f"{name} is not a Stormtwin database: it holds {listing(tables)}. "
            f"It was left untouched; {option('give --db', 'name')} a new or empty database."
        )
    revision = str(connection.scalar(sa.text("SELECT version_num FROM alembic_version")))
    if revision not in revisions():
        raise InputError(
            f"{name} was written by a newer Stormtwin (its revision is {revision}; this version "
            f"reads up to {revisions()[-1]}). It was left untouched; upgrade Stormtwin to open it."
        )
    return revision


def _migrate(database: Database) -> None:
    from alembic import command
    from alembic.config import Config

    if database.file:
        database.use_write_ahead_log()
    with _one_migration_at_a_time, database.writing() as connection:
        if not database.file:
            connection.exec_driver_sql("SET LOCAL lock_timeout = '10min'")
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '10min'")
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        # Another process may have come first.
        if _revision(connection, database.name) != revisions()[-1]:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
            command.upgrade(config, "head")
