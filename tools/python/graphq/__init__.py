"""Answers questions about a graph that is larger than memory, each from a few probes.

>>> import graphq
>>> store = graphq.pack([(1, 2), (2, 3)], "path.gpk")  # or graphq.open("path.gpk")
>>> store.mis(1)
True
>>> store.ask("degree", [1, 2, 3]).answer.tolist()
[1, 2, 1]

`graphq.dask.ask` and `graphq.spark.ask` do the same on a cluster.
"""

import importlib

from ._errors import OverBudgetError, StoreError
from ._native import VERSION

# The commands start through this file, so it puts off importing pandas, and even `typing`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._pack import Preview, pack, preview
    from ._store import Store, open
else:
    _MODULES = {"Preview": "_pack", "pack": "_pack", "preview": "_pack"}
    _MODULES |= {"Store": "_store", "open": "_store"}

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'graphq' has no attribute {name!r}")
        found = getattr(importlib.import_module(f"graphq.{_MODULES[name]}"), name)
        return globals().setdefault(name, found)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULES})


__all__ = ["OverBudgetError", "Preview", "Store", "StoreError", "open", "pack", "preview"]
__version__ = VERSION
