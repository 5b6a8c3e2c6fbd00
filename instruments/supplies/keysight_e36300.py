"""Keysight E36300, as the 12 or 24 V supply of a monitor."""

from instruments.supplies.low_voltage import LowVoltageSupply, Words


class KeysightE36300(LowVoltageSupply):
    IDENTITY, MODELS = r"Keysight.*,\s*E363\d\d", "a Keysight E36300"
    WORDS = Words(
        prepare=("VOLT {v}, (@{n})", "CURR {a}, (@{n})"),
        set_v="VOLT? (@{n})",
        on=("OUTP 1, (@{n})",),
        off=("OUTP 0, (@{n})",),
        measured_v="MEAS:VOLT? (@{n})",
    )
