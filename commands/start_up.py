"""Settings for a process that runs one command and ends. The Python functions leave their caller's alone."""

import atexit
import gc
import importlib
import os
import sys
from types import ModuleType
from typing import Any


class _NoPlugins(ModuleType):
    """Stands in for pydantic's plugin loader, whose own imports take a tenth of `levels` even with plugins off."""

    __path__ = []  # noqa: RUF012

    def get_plugins(self) -> tuple[()]:
        return ()

    def __getattr__(self, name: str) -> Any:
        """A later pydantic may want more, and then gets the real module."""
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)


def tune_process() -> None:
    # Commands make many objects that last and hardly any cycles, so frequent collections only cost time.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
    # Otherwise numpy starts threads that get no work, and pydantic searches every installed package for plugins.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__") == "__all__":
        sys.modules.setdefault("pydantic.plugin._loader", _NoPlugins("pydantic.plugin._loader"))
