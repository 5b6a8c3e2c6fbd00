"""Any monitor that answers Modbus, RTU or TCP, described by a register map."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import ClassVar, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from instruments.driver import Driver
from instruments.errors import DeviceError, InstrumentError
from instruments.links.modbus import ModbusLink, ModbusSettings
from instruments.links.poller import Poller
from instruments.links.register_map import Block, Register, Words, blocks
from instruments.roles import SIGNALS, MonitorSettings, Table
from instruments.units import Second, show

T = TypeVar("T")
_GAP_S = 0.02  # a public driver leaves Bender's devices this long between requests
_POWER_UP_S = 10.0


class PolledSettings(ModbusSettings, MonitorSettings):
    period_s: Second = Field(0.2, ge=0.02, le=5)


class ModbusMonitorSettings(PolledSettings):
    signals: dict[str, Register]

    @property
    def blocks(self) -> list[Block]:
        """The counter is read first, so that no value is older than its counter says."""
        counter = [own for name, own in self.signals.items() if name == "counter"]
        places = {own.places[0] for own in counter}

        def lacks_counter(block: Block) -> bool:
            return not any((block.area, block.address + offset) in places for offset in range(block.size))

        return sorted(blocks(self.signals.values()), key=lacks_counter)

    def decode_words(self, words: Words) -> dict[str, float]:
        return {name: register.value(words) for name, register in self.signals.items()}

    def resolution(self, name: str, value: float) -> float:
        register = self.signals.get(name)
        return abs(register.scale or 1) if register and register.type != "float32" else 0.0

    @model_validator(mode="after")
    def _meaningful(self) -> Self:
        if not self.signals.keys() & {"r", "alarm"}:
            raise ValueError("signals needs r or alarm")
        for name, register in self.signals.items():
            if name not in (*SIGNALS, "counter"):
                raise ValueError(f"signals.{name} is none of {', '.join(SIGNALS)}, counter")
            is_flag = register.is_bit or register.bit is not None or register.equals is not None
            if SIGNALS.get(name) and (is_flag or register.scale is None):
                raise ValueError(
                    f"signals.{name} needs a register with a scale: what one count is in {SIGNALS[name]}"
                )
            if SIGNALS.get(name) == "" and name != "state" and not is_flag:
                raise ValueError(f"signals.{name} is a flag: give the bit, or the codes that it equals")
        return self


class ModbusMonitor(Driver):
    """A reading carries the time of its last reply. A monitor that falls silent reads as not available."""

    Settings: ClassVar[type[PolledSettings]] = ModbusMonitorSettings

    def start(self) -> str:
        self._link = ModbusLink(self.settings, self.context)
        self._rows: deque[tuple[float, dict[str, float]]] = deque()
        self._counter, self._last_s, self._silent = math.nan, -math.inf, False
        self._heard_s = -math.inf
        self._poller = Poller(self.context, self.settings.period_s, self._poll)
        self._poller.start()
        try:
            self._await_first_reading()
            return self._identify()
        except BaseException:
            self._disconnect()
            raise

    def probe(self) -> str:
        """One reading, for `imdlab doctor`. It writes nothing."""
        link = ModbusLink(self.settings, self.context)
        try:
            words = self.context.attend(lambda: self._words(link, time.sleep))
        finally:
            link.close()
        values = self.settings.decode_words(words)
        return ", ".join(f"{name} {show(value, SIGNALS.get(name, ''))}" for name, value in values.items())

    def read(self) -> dict[str, Table]:
        rows = [self._rows.popleft() for _ in range(len(self._rows))]
        new = [self._is_new(values) for _, values in rows]
        if self._has_fallen_silent():
            rows.append((self.context.clock.now(), dict.fromkeys(self.settings.signals, math.nan)))
            new.append("counter" not in self.settings.signals)
        if not rows:
            return {}
        time_s = np.maximum([time_s for time_s, _ in rows], self._last_s)
        self._last_s = time_s[-1]
        columns = {name: np.array([values[name] for _, values in rows]) for name in self.settings.signals}
        for name in {"r", "r_uncorrected", "rp", "rn"} & columns.keys():
            columns[name][columns.get("outdated", 0) == 1] = np.nan
        return {"registers": {"time_s": time_s} | columns | {"new": np.array(new)}}

    def restore(self) -> None:
        """Nothing is ever written."""

    def stop(self) -> None:
        try:
            self.restore()
        finally:
            self._disconnect()

    def _identify(self) -> str:
        return f"Modbus monitor, unit {self.settings.unit}"

    def _request(self, request: Callable[[], T]) -> T:
        def after_a_gap() -> T:
            self._poller.pause(_GAP_S)
            return request()

        try:
            return self._poller.call(after_a_gap)
        except InstrumentError as error:
            raise DeviceError(str(error)) from error

    def _await_first_reading(self) -> None:
        end_s = self.context.clock.now() + _POWER_UP_S
        while math.isinf(self._heard_s):
            if self.context.clock.now() > end_s and self._poller.failure:
                raise DeviceError(str(self._poller.failure))
            self.context.wait(self.settings.period_s)

    def _disconnect(self) -> None:
        self._poller.stop()
        self._link.close()

    def _words(self, link: ModbusLink, pause: Callable[[float], None]) -> Words:
        words: dict[tuple[str, int], int] = {}
        for block in self.settings.blocks:
            pause(_GAP_S)
            found = enumerate(link.read(block), block.address)
            words |= {(block.area, address): word for address, word in found}
        return words

    def _poll(self) -> None:
        words = self._words(self._link, self._poller.pause)
        self._heard_s = self.context.clock.now()
        self._rows.append((self._heard_s, self.settings.decode_words(words)))

    def _is_new(self, values: dict[str, float]) -> bool:
        """The first reading may be of any age. A counter that is not available says nothing."""
        if "counter" not in values:
            return True
        if math.isnan(values["counter"]):
            return False
        before, self._counter = self._counter, values["counter"]
        return not math.isnan(before) and before != self._counter

    def _has_fallen_silent(self) -> bool:
        """One lost reply, and the rest that follows it, are forgiven."""
        silent_s = self.context.clock.now() - self._heard_s
        silent = math.isfinite(silent_s) and silent_s > 2 * (self.settings.period_s + self.settings.timeout_s)
        if silent != self._silent:
            cause = self._poller.failure or f"{self.context.name}: its replies are slow"
            self.context.log(f"the monitor is silent: {cause}" if silent else "the monitor answers again")
        self._silent = silent
        return silent
