"""Taking a bench from the process that holds it. Its supply may admit no second connection."""

import time
from contextlib import suppress
from typing import Any

from lab.bench.lock import BenchLock

_ANSWER_S = 5.0  # a runner answers at its next poll
_FILES_S = 60.0  # it keeps the lock while it writes its files


def stop_holder(lock: BenchLock, supply: Any, cause: str) -> None:
    """Latch the bench, which stops a runner at its next poll. Where that is possible, switch off too."""
    with suppress(OSError):
        lock.request_stop(cause)
    if supply.needs_operator:
        return
    with suppress(Exception):  # the holder may have the only connection
        supply.switch_off()
    with suppress(Exception):
        supply.close()


def wait_for_holder(lock: BenchLock, discharge_s: float) -> bool:
    """Take the lock once it is free. A holder that has answered gets the time to prove the discharge."""
    start_s = time.monotonic()
    while not lock.acquire(0.1):
        patience_s = discharge_s + _FILES_S if lock.stop_was_heard else _ANSWER_S
        if time.monotonic() - start_s > patience_s:
            return False
    return True
