"""For the processes that switch off, and so must start fast."""

import importlib
import sys


def import_can() -> None:
    """python-can loads asammdf if that is installed, which takes longer than all the rest."""
    if "asammdf" in sys.modules:
        return
    sys.modules["asammdf"] = None  # type: ignore[assignment]
    try:
        importlib.import_module("can")
    finally:
        del sys.modules["asammdf"]
