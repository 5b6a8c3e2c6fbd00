"""Any SCPI supply, from a table of its commands."""

from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

from instruments.driver import Context, Settings
from instruments.errors import InstrumentError, SettingError
from instruments.links.commands import among, filled
from instruments.links.scpi import number
from instruments.links.templated import TemplatedDriver
from instruments.roles import SupplyStatus
from instruments.supplies.table import Level, Register, Step, SupplyTable
from instruments.supplies.table_settings import OwnTableSettings, ShippedTableSettings

_READS_WITHIN = 0.01  # of a set value, and its `step` more
_HARMLESS_V = 60.0


class ScpiSupply(TemplatedDriver):
    Settings: ClassVar[type[Settings]] = OwnTableSettings

    def __init__(self, settings: Any, context: Context) -> None:
        self.table: SupplyTable = settings.table
        super().__init__(settings, context, self.table.identity, self.table.errors)
        self.GAP_S = self.table.gap_s
        self.SURVEY = self.table.harmless_queries
        self.has_watchdog = self.table.watchdog is not None
        self._in_control = False
        self._armed = False
        self._expired = False  # kept here, because asking the supply may clear it there
        self._should_be_on = False
        self._on_unconfirmed = False  # its query may say "off" whatever the output does

    def close(self) -> None:
        if self._in_control:
            with suppress(InstrumentError):
                self._hand_back()
        super().close()

    def prepare(self, volts: float) -> None:
        table, settings = self.table, self.settings
        amps = settings.current_limit_a
        highest_v = self._capped(table.voltage, settings.max_v)
        if volts > highest_v:
            raise SettingError(f"{volts:g} V is more than the supply's {highest_v:g} V")
        self.switch_off()  # first: on some supplies, clearing an alarm brings the output back as it was
        self._clear_alarms()
        for step in table.setup:
            self._do(step)
        self._set(table.voltage, 0)  # a protection cannot be moved past the set value
        self._require_off()
        self._arm_watchdog()
        if table.limit:
            self.command(filled(table.limit, highest_v * table.voltage.scale))
        limits: list[tuple[Level, float]] = [(table.current, amps)]
        if table.overvoltage:
            limits.append((table.overvoltage, self._capped(table.overvoltage, volts * 1.06 + 5)))
        if table.power:
            limits.append((table.power, self._capped(table.power, volts * amps * 1.2 + 10)))
        for level, value in limits:
            self._set(level, value)
        self._require_off()
        self._set(table.voltage, volts)
        # The voltage has moved, so every earlier write has acted. Until now a query could show an old state.
        for level, value in limits:
            self._expect_level(level, value)
        for step in table.setup:
            self._expect_step(step)
        self._expect_armed()
        self._require_off()

    def switch_on(self) -> None:
        self._on_unconfirmed = True
        for message in self.table.output.on:
            self.write(message)
        if not self._output_becomes(True):
            causes = "; ".join([*self.status().alarms, *self.errors()]) or "it gives no cause"
            query = self.table.output.query
            raise self.error(f"the output did not come on, by its answer to {query} ({causes})")
        self._should_be_on, self._on_unconfirmed = True, False

    def switch_off(self) -> None:
        table = self.table
        self._in_control, self._should_be_on = True, False
        failure = self.error(f"the output stays on after {', '.join(table.output.off)}")
        off = (*table.remote, *table.output.off)
        # Zero volts is a second way. It is not the first, or it would hide a wrong "off" from the DAQ.
        off_and_zero = (*off, filled(table.voltage.set, 0))
        for messages in (off_and_zero if self._on_unconfirmed else off, off_and_zero):
            try:
                for message in messages:
                    self.write(message)
                if self._output_becomes(False):
                    return
            except InstrumentError as error:
                failure = error
        raise failure

    def status(self) -> SupplyStatus:
        table = self.table
        alarms = [name for own in table.status for name in self.query(own.query, partial(_alarms, own))]
        on = self.query(table.output.query, self._is_on)
        volts = self.read_value(table.measure, "V", table.voltage.scale)
        if self._should_be_on and not on and table.watchdog and table.watchdog.left:
            self._expired |= self.query(table.watchdog.left, number) == 0
        if self._expired:
            alarms.append("its watchdog expired")
        return SupplyStatus(on, volts, tuple(alarms))

    def _clear_alarms(self) -> None:
        """The watchdog has usually expired since the last point, with the output off."""
        table = self.table
        self._expired = False
        earlier = self.status().alarms
        if earlier:
            self.context.log(f"acknowledged the supply's earlier alarm: {', '.join(earlier)}")
        self.errors()
        for message in (*(table.watchdog.disarm if table.watchdog else ()), *table.clear):
            self.write(message)
        for register in table.status:
            alarms = self.read_back(register.query, partial(_alarms, register), lambda found: not found)
            if alarms:
                raise self.error(f"it reports {', '.join(alarms)}. Find the cause, and clear it at the panel")
        self.errors()

    def _arm_watchdog(self) -> None:
        watchdog = self.table.watchdog
        if watchdog is None:
            return
        self._armed = True
        self._set(watchdog.period, self.settings.watchdog_s)
        if watchdog.arm:
            self._do(watchdog.arm)

    def _expect_armed(self) -> None:
        watchdog = self.table.watchdog
        if watchdog is None:
            return
        self._expect_level(watchdog.period, self.settings.watchdog_s)
        if watchdog.arm:
            self._expect_step(watchdog.arm)
        if watchdog.left and not self.read_back(watchdog.left, number, lambda left: left > 0) > 0:
            raise self.error(f"its watchdog is not armed, by its answer to {watchdog.left}")

    def _require_off(self) -> None:
        if self.query(self.table.output.query, self._is_on):
            raise self.error("its output came on while it was being set up. Check the table's commands")

    def _hand_back(self) -> None:
        """An armed watchdog would cut the next program off. An output that may be live keeps it.

        With the voltage at zero, neither a wrong `local` nor a hand at the panel brings the last one back.
        """
        self._in_control = False
        self.write(filled(self.table.voltage.set, 0))
        status = self.status()
        if status.on or not abs(status.voltage_v or 0) < _HARMLESS_V:
            return
        if self._armed and self.table.watchdog:
            for message in self.table.watchdog.disarm:
                self.write(message)
        for message in self.table.local:
            self.write(message)

    def _capped(self, level: Level, value: float) -> float:
        if level.rating is None:
            return value
        return min(value, self.read_value(level.rating, level.UNIT, level.scale))

    def _set(self, level: Level, value: float) -> None:
        self.command(filled(level.set, value * level.scale))
        self._expect_level(level, value)

    def _expect_level(self, level: Level, value: float) -> None:
        self.expect_value(level.query, level.UNIT, level.scale, value, value * _READS_WITHIN + level.step)

    def _do(self, step: Step) -> None:
        self.command(step.set)
        self._expect_step(step)

    def _expect_step(self, step: Step) -> None:
        if step.query is None:
            return
        found = self.read_back(step.query, str, lambda reply: among(reply, step.reply))
        if not among(found, step.reply):
            raise self.error(f"{step.set} reads back as {found[:40]!r}, not {step.reply[0]}")

    def _output_becomes(self, on: bool) -> bool:
        return self.read_back(self.table.output.query, self._is_on, lambda found: found == on) == on

    def _is_on(self, reply: str) -> bool:
        """A reply that the table does not list is an error, and never "off"."""
        output = self.table.output
        if output.bit is not None:
            reply = str(_register(reply) >> output.bit & 1)
        if not among(reply, output.is_on + output.is_off):
            raise ValueError(reply)
        return among(reply, output.is_on)


class ShippedSupply(ScpiSupply):
    """Its table is the one of ours that has the driver's name."""

    Settings = ShippedTableSettings


def _register(reply: str) -> int:
    if reply.upper().startswith("#H"):
        return int(reply[2:], 16)
    bits = number(reply)
    if not bits.is_integer():
        raise ValueError(reply)
    return int(bits)


def _alarms(register: Register, reply: str) -> list[str]:
    bits = _register(reply)
    return [name for bit, name in register.alarms.items() if bits >> bit & 1]
