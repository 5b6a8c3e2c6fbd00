"""An SCPI link whose identity and error query come from a file."""

from functools import partial
from typing import Any

from instruments.driver import Context
from instruments.links.commands import error_code, identity_pattern, quantity
from instruments.links.scpi import ScpiDriver

_MOST_ERRORS = 32


class TemplatedDriver(ScpiDriver):
    """Without `errors_query`, a refused command shows only in its read-back."""

    IDLE_S = 3.0  # nothing says how long this instrument keeps an idle socket

    def __init__(
        self, settings: Any, context: Context, identity: tuple[str, ...], errors_query: str | None
    ) -> None:
        super().__init__(settings, context)
        self.IDENTITY = identity_pattern(identity)
        self.MODELS = f"an instrument with {' and '.join(map(repr, identity))} in its identity"
        self._errors_query = errors_query

    def read_value(self, query: str, unit: str, scale: float) -> float:
        return self.query(query, partial(quantity, unit=unit, scale=scale))

    def expect_value(self, query: str, unit: str, scale: float, wanted: float, within: float) -> None:
        self.expect(query, partial(quantity, unit=unit, scale=scale), float(wanted), within)

    def errors(self) -> list[str]:
        found: list[str] = []
        while self._errors_query and len(found) < _MOST_ERRORS:
            code, text = self.query(self._errors_query, lambda reply: (error_code(reply), reply))
            if not code:
                break
            found.append(text)
        return found
