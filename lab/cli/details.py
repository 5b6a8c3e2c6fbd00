"""Who runs the test, and on which device."""

from collections.abc import Mapping

from lab.cli.text import printable

_QUESTIONS = {
    "operator": "Your name",
    "serial": "Serial number of the device",
    "firmware": "Its firmware",
    "notes": "Notes",
}


def details(given: Mapping[str, str | None], ask: bool) -> dict[str, str]:
    """With `ask`, those that are None are asked for, and may be left empty."""
    found = {}
    for name, text in given.items():
        if text is None and ask:
            try:
                text = input(f"{_QUESTIONS[name]} (Enter to skip): ")
            except EOFError:
                raise KeyboardInterrupt from None
        found[name] = printable(text or "").strip()
    return found
