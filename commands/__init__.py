"""The public Python API of index-ledger: exactly the names in __init__.pyi. See docs/python.md.

Each is imported on first use, so that a program pays only for the commands that it runs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
