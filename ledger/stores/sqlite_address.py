"""The address under which SQLite opens a file."""

import os
import re
from pathlib import PurePath
from urllib.parse import quote


def sqlite_address(path: PurePath) -> str:
    """An absolute path as SQLite's URI. `as_uri` makes a host of a network path's server, which SQLite refuses."""
    text = re.sub(r"^//\?/(UNC/)?", lambda match: "//" if match[1] else "", path.as_posix())
    return f"file://{'' if text.startswith('/') else '/'}{quote(os.fsencode(text), safe='/:')}"
