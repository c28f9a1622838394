"""Wiring, and airfill's Python API. The names in `__all__` are public; every other module is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from operators.basics.errors import InputError
    from pipeline.api.evaluation import Evaluation, evaluate
    from pipeline.api.filled import Filled
    from pipeline.api.filler import Cell, FilledFrame, Filler
    from pipeline.api.filling import fill
    from pipeline.api.transformer import FillTransformer

__all__ = ["Cell", "Evaluation", "FillTransformer", "Filled", "FilledFrame", "Filler", "InputError", "evaluate", "fill"]

_HOMES = {
    "Evaluation": "pipeline.api.evaluation",
    "FillTransformer": "pipeline.api.transformer",
    "Filled": "pipeline.api.filled",
    "InputError": "operators.basics.errors",
    "evaluate": "pipeline.api.evaluation",
    "fill": "pipeline.api.filling",
}


def __getattr__(name: str) -> Any:
    # On demand, so that the command line starts without scipy and river.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "pipeline.api.filler")), name)
