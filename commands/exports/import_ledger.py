"""`import`: make a new ledger from an audit export."""

import tempfile
from pathlib import Path

from commands.exports.audit_file import read_audit
from commands.exports.copy import Copied, placed
from commands.exports.placing import fill_file, require_free
from commands.session import Location
from ledger.errors import Problem, Refusal
from ledger.stores.locations import file_path, open_store


def import_ledger(ledger: Location, path: Location, *, dry_run: bool = False) -> Copied:
    """Make a new ledger from an audit export. It appears only once it has passed `verify`."""
    from commands.queries.verify import verify

    source = file_path(path)
    require_free(ledger)
    with tempfile.TemporaryDirectory(prefix="index-ledger-") as folder:
        trial = Path(folder, "import")
        fill_file(trial, read_audit(source))
        audit = verify(trial)
        if not audit.ok:
            faults = [Problem(fault, file=str(source)) for fault in audit.faults]
            raise Refusal([*faults, Problem("The export fails `verify`, so nothing was imported", "Ask its sender.")])
        with open_store(trial) as store:
            return placed(ledger, store, dry_run, audit.values)
