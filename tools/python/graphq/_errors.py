"""The failures for which Python has no exception of its own."""


class StoreError(OSError):
    """A store is damaged, is not a store, or is not the graph that it was."""

    __module__ = "graphq"


class OverBudgetError(RuntimeError):
    """A single query used up `max_probes`."""

    __module__ = "graphq"


class ColumnTypeError(TypeError, ValueError):
    """A column that is used holds objects that are neither names nor numbers."""
