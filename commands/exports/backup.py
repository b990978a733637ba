"""`backup`: copy a ledger to a new file."""

from commands.exports.copy import Copied, copy
from commands.session import Location
from ledger.errors import Refusal
from ledger.stores.locations import is_postgres


def backup(ledger: Location, path: Location, *, dry_run: bool = False) -> Copied:
    """Copy the ledger to a new file, which is itself a ledger. Safe during writes."""
    if is_postgres(path):
        raise Refusal("A backup is a file", "To write to PostgreSQL, use `copy`.")
    return copy(ledger, path, dry_run=dry_run)
