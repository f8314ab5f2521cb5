"""Connections and transactions, with the same behaviour on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from twin.errors import InputError, MissingExtraError, StormtwinError
from twin.option_names import option
from twin.record.envelope import to_json

FROZEN_S = 15
"""PostgreSQL drops a writer that is silent this long, so that another can have its locks."""
_WAIT_S = 5
_EXAMPLES = "a file's path, sqlite:///PATH or postgresql://USER:PASSWORD@HOST/NAME"


class StoreError(StormtwinError):
    """The database is down, locked, full or damaged. The same call may work later."""


def locate(url: str | PathLike[str]) -> sa.URL:
    """The URL that a user's path or URL means, with an SQLite file's path made absolute."""
    text = fspath(url)
    try:
        parsed = sa.make_url(text) if "://" in text else sa.URL.create("sqlite", database=text)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(f"The database URL cannot be read. Give {_EXAMPLES}.") from None
    backend = parsed.get_backend_name()
    if backend in ("postgresql", "postgres"):
        if "@" in (parsed.host or ""):
            raise InputError("The database URL has more than one @. Write a password's as %40.")
        return parsed.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise InputError(f"A '{backend}' database is not supported. Give {_EXAMPLES}.")
    if parsed.host or not parsed.database or parsed.database == ":memory:":
        raise InputError(f"The database URL names no file. Give {_EXAMPLES}.")
    return sa.URL.create("sqlite", database=str(Path(parsed.database).expanduser().resolve()))


class Database:
    """A pool of connections. `name` is fit for a message: it holds no password."""

    def __init__(self, url: sa.URL) -> None:
        self.file = Path(url.database or "") if url.drivername == "sqlite" else None
        options: dict[str, Any]
        if self.file:
            self.name = str(self.file)
            options = {"timeout": _WAIT_S, "isolation_level": None}
        elif find_spec("psycopg"):
            self.name = str(
                sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database)
            )
            # Without these, a server that vanishes holds a connection for a quarter of an hour.
            limits = {"connect_timeout": _WAIT_S, "keepalives_idle": 10, "tcp_user_timeout": 30_000}
            options = {key: value for key, value in limits.items() if key not in url.query}
        else:
            raise MissingExtraError("PostgreSQL", "postgres")
        self._engine = sa.create_engine(
            url,
            connect_args=options,
            json_serializer=to_json,
            pool_pre_ping=not self.file,
            max_overflow=-1,
            hide_parameters=True,
        )

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A connection that blocks no writer."""
        try:
            with self._engine.connect() as connection:
                yield connection
        except (sa.exc.DataError, sa.exc.IntegrityError) as error:
            raise ValueError(_first_line(error)) from error
        except sa.exc.DBAPIError as error:
            if getattr(error.orig, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
                raise InputError(
                    f"{self.name} is not a database. It was left untouched; "
                    f"{option('give --db', 'name')} another path."
                ) from error
            raise StoreError(
                f"Cannot use the database {self.name}: {_first_line(error)}"
            ) from error

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction that is on disk when the block ends. It waits a few seconds for a lock."""
        with self.reading() as connection:
            if self.file:
                connection.exec_driver_sql("PRAGMA synchronous = FULL")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(
                    f"SET LOCAL lock_timeout = '{_WAIT_S}s'; "
                    f"SET LOCAL idle_in_transaction_session_timeout = '{FROZEN_S}s'"
                )
            yield connection
            connection.commit()

    def use_write_ahead_log(self) -> None:
        """Let SQLite's readers and its writer work at once. The file remembers this."""
        deadline = time.monotonic() + _WAIT_S
        while True:
            try:
                with self.reading() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except StoreError:
                # This is the one statement for which SQLite does not wait its turn.
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    def close(self) -> None:
        self._engine.dispose()


def insert_if_absent(connection: sa.Connection, table: sa.Table, **values: object) -> None:
    """Insert a row, unless one with its key is there or is being inserted."""
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    connection.execute(insert(table).values(values).on_conflict_do_nothing())


def storable(text: str) -> str:
    """Text for a text column, with escapes for the NULs and lone surrogates that it refuses."""
    return text.replace("\0", "\\x00").encode(errors="backslashreplace").decode()


def _first_line(error: sa.exc.DBAPIError) -> str:
    return str(error.orig).strip().partition("\n")[0]
