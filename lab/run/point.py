"""One point of a plan. A procedure's own `Point` adds its fields to these."""

import math

from pydantic import Field, field_validator

from instruments.units import Farad, Model, Ohm, Second, Volt
from lab.bench.file import BenchFile
from lab.bench.ratings import Demand, bank_values
from lab.recording.model import DecisionRule


class Point(Model):
    """`dut` names one of the bench's monitors, which is connected before the point is measured.
    With `power_cycle`, it is switched off and on again first.

    Without `prove_rack`, the pole voltages are not held to the bench file: for a bus with parts of its own.
    """

    id: str = ""
    dut: str = ""
    condition: str = ""
    voltage_v: Volt
    rp_ohm: Ohm = math.inf
    rn_ohm: Ohm = math.inf
    cy_f: Farad = 0.0
    duration_s: Second = Field(60.0, gt=0)
    power_cycle: bool = False
    decision_rule: DecisionRule = "guarded"
    prove_rack: bool = True

    @field_validator("dut")
    @classmethod
    def _in_any_case(cls, dut: str) -> str:
        return dut.strip().lower()

    @property
    def bus_is_the_rack(self) -> bool:
        """False for a point that is meant to find insulation besides the rack's."""
        return True

    @property
    def needs(self) -> tuple[str, ...]:
        """The monitor's signals, and "circuit", without which the point is refused."""
        return ()

    @property
    def wants(self) -> tuple[str, ...]:
        """Those without which it runs, but cannot pass."""
        return ()

    def lacks(self, file: BenchFile, names: tuple[str, ...]) -> str:
        """Says which of these the monitor lacks. A driver that does not list its signals may send any."""
        signals = getattr(file.settings(f"monitors.{self.dut}"), "signals", None)
        for name in names:
            if name == "circuit" and self.dut not in file.methods:
                cure = f"`imdlab run characterise --dut {self.dut}` finds it"
                return f"monitors.{self.dut} has no `circuit`; {cure}"
            if name != "circuit" and signals is not None and name not in signals:
                return f"monitors.{self.dut}.signals has no {name}"
        return ""

    def demand(self) -> Demand:
        """All that the point will ask of the bench, to be checked before anything is switched on."""
        values = tuple(bank_values(self.rp_ohm, self.rn_ohm, self.cy_f).items())
        return Demand(
            self.voltage_v, self.dut, values, duration_s=self.duration_s, power_cycle=self.power_cycle
        )
