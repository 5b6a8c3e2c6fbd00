"""An electronic contactor on CAN: a power stage beside an insulation monitor."""

from typing import Any, ClassVar

from instruments.monitors.can_contactor import GATES, MODES
from lab.twin.contactor import PowerStage
from lab.twin.emulators.monitors.can_monitor import CanMonitor
from lab.twin.firmware import Firmware
from lab.twin.twin import Twin


class CanContactor(CanMonitor):
    FAULTS: ClassVar = CanMonitor.FAULTS | PowerStage.FAULTS
    FRAME_HZ = 20.0

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.stage = twin.parts[f"{name}.stage"] = PowerStage(twin, f"{name}.stage", settings)
        message = settings.command_message
        self._commands = {
            (message.frame_id, message.is_extended_frame, settings.payload(command)): command
            for command in (*MODES, "reset")
        }

    def power_up(self) -> Firmware:
        firmware = super().power_up()
        firmware.correction = 0.9  # it warns a tenth early, so that it is never late
        return firmware

    def hear(self, frame_id: int, extended: bool, data: bytes) -> None:
        super().hear(frame_id, extended, data)
        if self.dut in self.twin.selected and (command := self._commands.get((frame_id, extended, data))):
            self.stage.order(command)

    def frames(self, firmware: Firmware, tick: int) -> list[tuple[int, bool, bytes]]:
        raised = self.stage.gates | ({"efuse"} if self.stage.tripped else set())
        firmware.values |= {gate: float(gate in raised) for gate in GATES}
        firmware.values["current_a"] = self.stage.current_a(self.sent_s(firmware, tick))
        return super().frames(firmware, tick)


EMULATOR = CanContactor
