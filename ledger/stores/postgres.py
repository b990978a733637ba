"""A ledger in one schema of a PostgreSQL database."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from eventsourcing.persistence import IntegrityError, InterfaceError, OperationalError, StoredEvent
from eventsourcing.postgres import PostgresAggregateRecorder, PostgresDatastore
from psycopg.errors import InsufficientPrivilege, ReadOnlySqlTransaction
from psycopg.rows import DictRow, dict_row
from psycopg.sql import SQL, Composed, Identifier

from ledger.chain import check_link, hash_of
from ledger.errors import Conflict, Damage, Refusal
from ledger.stores.compression import compressed, plain
from ledger.stores.postgres_address import Address, parse_address
from ledger.stores.store import Store

Cursor = psycopg.Cursor[DictRow]

# By libpq's own defaults, a server that has gone silent would hold a command for hours.
_DEFAULTS = {
    "keepalives_idle": "15",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
    "fallback_application_name": "index-ledger",
}
_CONNECT_SECONDS = "5"


class _Line:
    """One connection, made again when it is lost, in place of the library's pool.

    That pool connects in threads, and reports any failure as a timeout, without the server's reason.
    """

    def __init__(self, address: Address) -> None:
        timeout = os.environ.get("PGCONNECT_TIMEOUT", _CONNECT_SECONDS)
        self._options: dict[str, Any] = _DEFAULTS | {"connect_timeout": timeout} | address.options
        # Under SQL_ASCII, the database's own encoding would bring topics back as bytes, which fail their hashes.
        self._options["client_encoding"] = "UTF8"
        self._connection: psycopg.Connection[DictRow] | None = None

    def open(self, *_: object) -> None:
        if self._connection is None or self._connection.closed:
            self._connection = psycopg.connect(**self._options, autocommit=True, row_factory=dict_row)
            # Most connections run only a few queries, for which preparing costs more than it saves.
            self._connection.prepare_threshold = None
            # What is acknowledged must be on disk, whatever the server's default.
            self._connection.execute(
                "SELECT set_config('synchronous_commit', 'on', false)"
                " WHERE current_setting('synchronous_commit') = 'off'"
            )

    @contextmanager
    def connection(self) -> Iterator[psycopg.Connection[DictRow]]:
        assert self._connection is not None
        yield self._connection

    def close(self) -> None:
        if self._connection:
            self._connection.close()


class _Datastore(PostgresDatastore):
    def __init__(self, address: Address) -> None:
        super().__init__("", "", "", "", "", schema=address.schema, originator_id_type="text")
        self.pool = _Line(address)  # type: ignore[assignment]

    def register_type_adapters(self) -> None:
        """Events go in by COPY, which needs no composite type."""


class _Recorder(PostgresAggregateRecorder):
    """The library's application recorder locks the table, which a role that may only append cannot do."""

    def __init__(self, address: Address) -> None:
        super().__init__(_Datastore(address))
        # The library fails on a NULL. As no bytes, it is damage at a position like any other.
        self.select_events_statement = self.on_table(
            "SELECT originator_id, originator_version, topic, coalesce(state, '') AS state"
            " FROM {} WHERE originator_id = %s"
        )

    def on_table(self, statement: str) -> Composed:
        return SQL(statement).format(Identifier(self.datastore.schema, self.events_table_name))

    def has_table(self, cursor: Cursor) -> bool:
        query = "SELECT FROM pg_tables WHERE schemaname = %s AND tablename = %s"
        return cursor.execute(query, [self.datastore.schema, self.events_table_name]).rowcount > 0

    def make_table(self, cursor: Cursor) -> None:
        """IF NOT EXISTS fails in a race, and needs the right to create even where there is nothing to do."""
        schema = self.datastore.schema
        cursor.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
        cursor.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [f"index-ledger {schema}"])
        if not cursor.execute("SELECT FROM pg_namespace WHERE nspname = %s", [schema]).rowcount:
            cursor.execute(SQL("CREATE SCHEMA {}").format(Identifier(schema)))
        if not self.has_table(cursor):
            self._create_table(cursor)

    def copy_in(self, cursor: Cursor, events: Iterable[StoredEvent]) -> None:
        statement = "COPY {} (originator_id, originator_version, topic, state) FROM STDIN (FORMAT BINARY)"
        with cursor.copy(self.on_table(statement)) as rows:
            rows.set_types(["text", "int8", "text", "bytea"])
            for event in events:
                rows.write_row((event.originator_id, event.originator_version, event.topic, event.state))

    def _insert_stored_events(self, curs: Cursor, stored_events: Sequence[StoredEvent], **_: Any) -> None:
        """One statement, so one transaction. The library tries it again on a new connection if this one is lost."""
        if not self._follows(curs, stored_events[0]):
            raise IntegrityError("the event before is gone")
        self.copy_in(curs, stored_events)

    def _follows(self, cursor: Cursor, event: StoredEvent) -> bool:
        """A new connection can reach a standby that lags, or a restored server. Appending there would leave a gap."""
        if event.originator_version == 1:
            return True
        statement = self.select_events_statement + SQL(" AND originator_version = %s")
        row = cursor.execute(statement, [event.originator_id, event.originator_version - 1], binary=True).fetchone()
        with suppress(Damage):
            if row:
                before, after = plain([StoredEvent(**row), event])
                check_link(after, after.originator_version, hash_of(before))
                return True
        return False


class PostgresStore(Store):
    recorder: _Recorder

    def __init__(self, url: str, *, create: bool = False, may_be_absent: bool = False) -> None:
        address = parse_address(url)
        super().__init__(_Recorder(address), address.name, address.read_tables)
        try:
            with self.failing_clearly("connect to"), self.recorder.datastore.cursor() as cursor:
                self._has_table = self.recorder.has_table(cursor)
            if create and not self._has_table:
                with self.failing_clearly("create"), self.recorder.datastore.transaction(commit=True) as cursor:
                    self.recorder.make_table(cursor)
                self._has_table = True
            if not (self._has_table or may_be_absent):
                raise Refusal(f"There is no ledger at {self.name}", "Check the schema, or start one with `define`.")
        except BaseException:
            self.close()
            raise

    def ends(self) -> dict[str, int]:
        if not self._has_table:
            return {}
        statement = "SELECT originator_id AS stream, max(originator_version) AS position FROM {} GROUP BY 1"
        with self.failing_clearly("read"), self.recorder.datastore.cursor() as cursor:
            return {row["stream"]: row["position"] for row in cursor.execute(self.recorder.on_table(statement))}

    def way_out(self, error: Exception) -> str:
        if isinstance(error.__cause__, InsufficientPrivilege | ReadOnlySqlTransaction):
            return "Connect in a role that may do this: see docs/operations.md."
        return "Check the server, the URL and the password, and run the command again."

    @contextmanager
    def _committing(self) -> Iterator[None]:
        with self.failing_clearly("write to"):
            try:
                yield
            except (InterfaceError, OperationalError) as error:
                cause = str(error).partition("\n")[0]
                way_out = "It is stored whole or not at all. When the server is back, see `log`, or run it again."
                raise Refusal(f"{self.name} did not confirm the write: {cause}", way_out) from error

    def _holds(self, event: StoredEvent) -> bool:
        stream, position = event.originator_id, event.originator_version
        return list(self.recorder.select_events(stream, gt=position - 1, lte=position)) == [event]

    def _insert(self, rows: Iterable[StoredEvent]) -> None:
        events = list(rows)  # A second try needs them again.
        with self._committing():
            try:
                self.recorder.insert_events(events)
            except IntegrityError as error:
                # If only the answer to a commit was lost, the second try ran into our own events.
                if not all(map(self._holds, {event.originator_id: event for event in events}.values())):
                    raise Conflict from error

    def fill(self, events: Iterable[StoredEvent]) -> None:
        """Make the schema, the table and all its events in one transaction. A ledger there is a Conflict."""
        with self._committing():
            try:
                with self.recorder.datastore.transaction(commit=True) as cursor:
                    self.recorder.make_table(cursor)
                    self.recorder.copy_in(cursor, compressed(events, b""))
            except IntegrityError as error:
                raise Conflict from error
        self._has_table = True

    def close(self) -> None:
        self.recorder.datastore.close()


def has_ledger(url: str) -> bool:
    with PostgresStore(url, may_be_absent=True) as store:
        return bool(store.ends())
