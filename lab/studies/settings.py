"""The parameters of each study. A field is a command-line option, named without its unit."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from instruments.units import Model, Ohm, parse, show


def _within(unit: str, low: float, high: float) -> BeforeValidator:
    def check(typed: object) -> float:
        if not low <= (value := parse(typed, unit)) <= high:
            raise ValueError(f"{typed} is not between {show(low, unit)} and {show(high, unit)}")
        return value

    return BeforeValidator(check)


def _percent(typed: object) -> str:
    return f"{str(typed).strip().removesuffix('%')}%"


def _pair(typed: Any) -> Any:
    if isinstance(typed, str) and len(typed := typed.split("/")) != 2:
        raise ValueError("write Rp/Rn, such as 50k/10M or 50k/open")
    return typed


Resistor = Annotated[float, _within("ohm", 1e-3, 1e12)]
Capacitor = Annotated[float, _within("F", 1e-12, 1e3)]
Voltage = Annotated[float, _within("V", 1e-3, 1e6)]
Error = Annotated[float, _within("1", 0, 0.5), BeforeValidator(_percent)]
Share = Annotated[float, _within("1", 0.01, 0.999999), BeforeValidator(_percent)]
Point = Annotated[tuple[Ohm, Ohm], BeforeValidator(_pair)]


def option(default: object, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


def flag(field: str) -> str:
    name, _, unit = field.rpartition("_")
    return "--" + (name if unit in ("ohm", "f", "v", "s", "a", "j") else field).replace("_", "-")


class Settings(Model):
    model_config = ConfigDict(validate_default=True)

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        for start in (name for name in type(self).model_fields if "_from_" in name):
            end = start.replace("_from_", "_to_")
            if getattr(self, start) >= getattr(self, end):
                raise ValueError(f"{flag(start)} must be below {flag(end)}")
        return self


class Monitors(Settings):
    r_ref_ohm: Resistor = option("1.2M", "Reference resistor of the switching monitor.")
    r_coupling_ohm: Resistor = option("2.4M", "Each coupling resistor of the pulse monitor.")
    r_sample_ohm: Resistor = option("27k", "Sampling resistor of the pulse monitor.")


class Rack(Monitors):
    rn_ohm: Resistor = option("1M", "Insulation of the negative pole, and of both when balanced.")
    rp_ohm: Resistor = option("100k", "Insulation of the positive pole when unbalanced.")


class Sensitivity(Monitors):
    """How a bias in the voltage readings distorts the computed resistance (thesis, 4.1.5 and 4.1.6)."""

    r_ref_ohm: Resistor = option("492k", "Reference resistor of the switching monitor.")
    pulse_voltage_v: Voltage = option("50V", "Amplitude of the pulse.")
    method: Literal["switching", "pulse"] = option("switching", "switching or pulse.")
    voltage_v: Voltage = option("800V", "Bus voltage.")
    error: Error = option("1", "Bias of each reading, in percent.")
    pole: Literal["n", "p"] = option("n", "The resistance whose error is wanted: n or p.")
    case: int | None = option(
        None, "Bias case of the CSV and the plots, 1 to 4. Default: 2 for switching, 3 for pulse.", ge=1, le=4
    )
    resistance_ohm: list[Resistor] = option(
        ["300", "20k", "50k", "75k", "375k", "1M", "2M", "3M"], "A row and a column of the tables."
    )
    grid_from_ohm: Resistor = option("100k", "First resistance of the plots' grid.")
    grid_to_ohm: Resistor = option("4M", "Last resistance of the grid.")
    grid_step_ohm: Resistor = option("5k", "Step of the grid.")

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        pulse_only = {"r_coupling_ohm", "r_sample_ohm", "pulse_voltage_v"}
        for name in sorted(self.model_fields_set & ({"r_ref_ohm"} if self.method == "pulse" else pulse_only)):
            raise ValueError(f"{flag(name)} has no effect with --method {self.method}; leave it out")
        if not 1 <= (self.grid_to_ohm - self.grid_from_ohm) / self.grid_step_ohm <= 2000:
            raise ValueError("--grid-step must make 1 to 2000 steps between --grid-from and --grid-to")
        return self


class TimeConstants(Rack):
    """Time constants of both methods against the insulation and their own resistors (thesis, 4.1.3)."""

    cy_f: Capacitor = option("2.18uF", "Y capacitance of both poles together.")
    insulation_from_ohm: Resistor = option("400k", "Start of the sweeps of Rn. Rp keeps its ratio to Rn.")
    insulation_to_ohm: Resistor = option("6M", "End of the sweeps of Rn.")
    internal_from_ohm: Resistor = option("400k", "Start of the sweeps of the monitors' own resistors.")
    internal_to_ohm: Resistor = option("2.4M", "End of the sweeps of the monitors' own resistors.")


class Touch(Rack):
    """Body current, discharge energy and the limits on Y capacitance (thesis, 4.2.3)."""

    pulse_voltage_v: Voltage = option("50V", "Amplitude of the pulse.")
    voltage_v: list[Voltage] = option(["600V", "800V", "1000V"], "A bus voltage.")
    cy_f: Capacitor | None = option(None, "Y capacitance of both poles together. Default: 1.6 mC / voltage.")
    body_ohm: Resistor = option("575", "Resistance of the body.")
    energy_limit_j: Annotated[float, _within("J", 1e-6, 1e3)] = option("0.2J", "Most energy allowed.")
    current_limit_a: Annotated[float, _within("A", 1e-6, 10)] = option("10mA", "Most body current allowed.")
    temperature_factor: float = option("1.27", "How far temperature can raise a capacitance.", ge=1, le=10)


class Topologies(Settings):
    """Accuracy and settling time of the single-switch and dual-switch bridges (storage note)."""

    voltage_v: Voltage = option("1500V", "Bus voltage, and the converter's full scale.")
    r_arm_ohm: Resistor = option("4.5M", "Each arm with its switch closed: the note's injection resistance.")
    r_switched_ohm: Ohm | None = option(None, "What an open switch adds, or `open`. Default: twice the arm.")
    tolerance: Error = option("0.1", "Tolerance of each resistor, in percent.")
    gain_error: Error = option("0.01", "Gain error of each channel, in percent.")
    adc_bits: int = option("24", "Resolution of the converter.", ge=4, le=32)
    point: list[Point] = option(
        ["10M/10M", "open/10M", "10M/open", "50k/50k", "50k/open", "open/50k"], "Rp/Rn to be judged."
    )
    trials: int = option("10000", "Boards in the Monte Carlo run.", ge=100, le=200_000)
    seed: int = option("0", "Seed of the Monte Carlo run.", ge=0)
    cy_f: Capacitor = option("200nF", "Y capacitance of both poles together.")
    settled: Share = option("99.5", "Part of a step that counts as settled, in percent.")

    @model_validator(mode="after")
    def _has_a_fault(self) -> Self:
        if any(min(point) == float("inf") for point in self.point):
            raise ValueError("--point open/open has no resistance to judge; give one pole a value")
        return self


class Precharge(Settings):
    """Resistor, time, peak current and energy of a pre-charge (contactor paper, equations 1 to 6)."""

    voltage_v: Voltage = option("64V", "Source voltage.")
    resistor_ohm: Resistor = option("47", "Pre-charge resistor.")
    capacitance_f: Capacitor = option("470uF", "Capacitance of the load.")
    charged: Share = option("99.33", "Part of the voltage at which the main switch closes, in percent.")
    time_limit_s: Annotated[float, _within("s", 1e-9, 1e6)] | None = option(
        None, "Time allowed. Without --resistor, the largest resistor that meets it is taken."
    )


STUDIES: dict[str, type[Settings]] = {
    "sensitivity": Sensitivity,
    "time-constants": TimeConstants,
    "touch": Touch,
    "topologies": Topologies,
    "precharge": Precharge,
}
