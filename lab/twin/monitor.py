"""A monitor in the twin: its terminals, its cycle and its samples. It never reads the true resistances."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from lab.twin.firmware import Firmware
from lab.twin.inside import inside
from lab.twin.methods import NOISE_V, Stretch, front_end
from lab.twin.network import CHASSIS, Capacitor, Element, Wire
from lab.twin.part import Part, ticks
from lab.twin.twin import Twin

_TERMINALS = {"p": "lift_positive", "n": "lift_negative", CHASSIS: "lift_chassis"}
_SAMPLES_PER_STATE = 500
_LEAST_SUPPLY_V = 8.0


class Monitor(Part):
    """It works while the rack selects it and it has power. A subclass adds the protocol, in `frames`."""

    FAULTS: ClassVar = Firmware.FAULTS | {"wrong-reference": "the monitor's reference resistor is 10 % high"}
    FRAME_HZ: ClassVar[float] = 10.0
    firmware: Firmware | None = None

    def __init__(self, twin: Twin, name: str, settings: Any) -> None:
        super().__init__(twin, name, settings)
        self.dut = name.partition(".")[2]
        self.inside = found = inside(twin, self.dut)
        self.nominal = front_end(found.nominal.method)(found.nominal)
        self._actual = type(self.nominal)(found.actual)
        self._broken = set(found.broken_leads)
        self.nominal.absorption = twin.settings.absorption
        self.state, self._resting, self._asleep = 0, False, True

    def power_up(self) -> Firmware:
        firmware = Firmware(self.twin, self.dut, self.nominal)
        firmware.levels_ohm = dict(self.inside.levels_ohm)
        return firmware

    def awake_until_s(self) -> float:
        """When it stops measuring, unless it hears more."""
        return math.inf

    def frames(self, firmware: Firmware, tick: int) -> list[tuple[int, bool, bytes]]:
        """What it sends at the `tick`th frame period since power-up. One that is not on CAN sends none."""
        return []

    def sent_s(self, firmware: Firmware, tick: int) -> float:
        """In the middle of its period, so that no frame ties with the end of a state."""
        return firmware.powered_s + (tick - 0.5) / self.FRAME_HZ

    def elements(self) -> Iterator[Element]:
        if self.dut not in self.twin.selected:
            return
        yield from (Wire(self._node(end), end) for end in _TERMINALS if end not in self._open_leads())
        own = self._actual.states[self.state]
        if self._asleep or self._resting:
            own = self._actual.resting("open" if self._asleep else self.twin.settings.rest)
        for element in own:
            element = element._replace(a=self._node(element.a), b=self._node(element.b))
            yield (
                element._replace(name=self._node(element.name)) if isinstance(element, Capacitor) else element
            )

    def record(self, start_s: float, end_s: float) -> None:
        if not (firmware := self.firmware):
            return
        rate_hz = _SAMPLES_PER_STATE / self._actual.values.dwell_s
        if len(time_s := self._began_s + ticks(start_s, end_s, rate_hz, self._began_s) / rate_hz):
            volts = np.array(
                [self.twin.volts(self._node(n), self._node(CHASSIS), time_s) for n in self._nodes]
            )
            volts += self.random.normal(0, NOISE_V, volts.shape[::-1]).T
            if not self._asleep:
                self._samples.append(volts)
            firmware.vp, firmware.vn = volts[:2, -1].tolist()
        for tick in ticks(start_s, end_s, self.FRAME_HZ, self.sent_s(firmware, 0)).tolist():
            sent_s = self.sent_s(firmware, tick)
            self.twin.frames += [(sent_s, *frame) for frame in self.frames(firmware, tick)]

    def update(self) -> None:
        now_s = self.twin.now_s
        if self.dut not in self.twin.selected or not self._has_power():
            self._fall_asleep()
            self.firmware, self.next_event_s = None, math.inf
            return
        if self.firmware is None:
            self.firmware, self._began_s = self.power_up(), now_s
        if now_s >= (awake_until_s := self.awake_until_s()):
            self._fall_asleep()
            self.next_event_s = self.firmware.update(self._open_leads())
            return
        if self._asleep:
            self._asleep = False
            self._begin(0)
        elif now_s >= self._ends_s and self._resting:
            self._begin(self.state)
        elif now_s >= self._ends_s:
            volts = np.concatenate(self._samples, axis=1)[:, 2:]  # the first samples still see the edge
            step_s = self._actual.values.dwell_s / _SAMPLES_PER_STATE
            self.firmware.take(Stretch(self.state, step_s, dict(zip(self._nodes, volts, strict=True))))
            self._begin((self.state + 1) % len(self._actual.states), self.twin.settings.rest_s)
        self._busy_s = min(self._ends_s, self.firmware.update(self._open_leads()))
        self.next_event_s = min(self._busy_s, awake_until_s)

    def respond(self, frame_id: int, extended: bool, data: bytes) -> None:
        """Answer a request on CAN, as late as the device would."""
        twin = self.twin

        def send() -> None:
            twin.frames.append((twin.now_s, frame_id, extended, data))

        if self.manners.reply_s:
            twin.at(twin.now_s + self.varied(self.manners.reply_s), send)
        else:
            send()

    def heard(self) -> None:
        """Call it when `awake_until_s` may have moved."""
        until_s = self.awake_until_s()
        if not self._asleep:
            self.next_event_s = min(self._busy_s, until_s)
        elif until_s > self.twin.now_s:
            self.next_event_s = self.twin.now_s

    @property
    def _nodes(self) -> tuple[str, ...]:
        return ("p", "n", *self.nominal.PROBES)

    def _has_power(self) -> bool:
        power = getattr(self.settings, "power", None)
        if power is None:
            return True
        if power.switch:
            return power.switch in self.twin.switches
        supply = self.twin.parts.get(f"instruments.{power.instrument}")
        return getattr(supply, "monitor_v", math.inf) >= _LEAST_SUPPLY_V

    def _fall_asleep(self) -> None:
        if not self._asleep:
            self._asleep, self.state = True, 0
            self.twin.changed()
            if self.firmware:
                self.firmware.forget()

    def _begin(self, state: int, rest_s: float = 0.0) -> None:
        """Enter a state, or the rest before it."""
        self.state, self._began_s, self._resting = state, self.twin.now_s, rest_s > 0
        length_s = rest_s or self._actual.values.dwell_s
        if self.twin.settings.jitter:
            length_s *= 1 + self.twin.settings.jitter * self.random.uniform(-1, 1)
        self._ends_s = self._began_s + length_s
        self._samples: list[np.ndarray] = []
        self.twin.changed()

    def _open_leads(self) -> set[str]:
        return self._broken | {end for end, switch in _TERMINALS.items() if switch in self.twin.switches}

    def _node(self, own: str) -> str:
        return f"{self.name}.{own}"
