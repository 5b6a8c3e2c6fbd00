"""From values to the payloads that a DBC and a signal map describe."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from dbc import encode
from instruments.links.signal_map import Mapped

_SOUND = re.compile(r"(?i)ok|normal|good|valid|no.?(fault|error|alarm)|none")
_GRAVEST_FIRST = ("alarm", "device_error", "warning")


def payloads(
    signals: Mapping[str, Mapped], values: Mapping[str, Any], rows: int, page: encode.Page | None = None
) -> list[bytes]:
    """One page of one message, by default the first.

    A value of NaN becomes the not-available code; one out of range, the nearest valid one.
    """
    message = next(iter(signals.values())).message
    page = pages(signals)[0] if page is None else page
    data = encode.blank(message, page, rows)
    shown = {name: own for name, own in signals.items() if encode.on_page(message, own.signal, page)}
    for name, mapped in shown.items():
        flags = {flag: own for flag, own in shown.items() if own.signal is mapped.signal and own.equals}
        if name.startswith("counter"):
            codes = values["counter"]
        elif flags:
            codes = _state_codes(flags, values, rows)
        else:
            codes = _codes(mapped, np.asarray(values.get(name, np.nan), float))
        encode.place(data, mapped.signal, codes)
    content, size = data.tobytes(), message.length
    return [content[start : start + size] for start in range(0, len(content), size)]


def pages(signals: Mapping[str, Mapped]) -> list[encode.Page]:
    return encode.pages(next(iter(signals.values())).message, [own.signal for own in signals.values()])


def _codes(mapped: Mapped, value: np.ndarray) -> np.ndarray:
    signal = mapped.signal
    codes = (value / mapped.scale - signal.offset) / signal.scale
    if signal.is_float:
        return encode.float_codes(signal, np.clip(codes, -1e30, 1e30))
    lowest, top = encode.code_range(signal)
    highest = top if mapped.highest is None else min(top, mapped.highest)
    missing = mapped.invalid[0] if mapped.invalid else top * (highest < top)
    while lowest in mapped.invalid:
        lowest += 1
    while highest in mapped.invalid:
        highest -= 1
    codes = np.rint(codes).clip(lowest, min(highest, 2**62))
    absent = np.isnan(codes)
    return np.where(absent, np.array(missing).astype(np.int64), np.where(absent, 0, codes).astype(np.int64))


def _state_codes(flags: Mapping[str, Mapped], values: Mapping[str, Any], rows: int) -> np.ndarray:
    """Flags that share one signal: the code that gets most of them right, the gravest first."""
    first = next(iter(flags.values()))
    labels: Mapping[int, Any] = first.signal.choices or {}
    taken = [code for own in flags.values() for code in own.equals or ()]
    sound = [code for code, label in labels.items() if _SOUND.fullmatch(str(label))]
    others = range(min(len(taken) + len(first.invalid) + 1, 2**first.signal.length))
    codes = np.array([code for code in (*sound, *taken, *others) if code not in first.invalid])
    wrong = np.zeros((len(codes), rows))
    for name, own in flags.items():
        up = np.asarray(values.get(name, 0)) == 1
        weight = 2 ** (len(_GRAVEST_FIRST) - _GRAVEST_FIRST.index(name)) if name in _GRAVEST_FIRST else 1
        wrong += weight * (np.isin(codes, own.equals or ())[:, None] != up)
    return codes[wrong.argmin(axis=0)]
