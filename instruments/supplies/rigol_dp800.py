"""Rigol DP800, as the 12 or 24 V supply of a monitor."""

from instruments.supplies.low_voltage import LowVoltageSupply, Words


class RigolDp800(LowVoltageSupply):
    IDENTITY, MODELS = r"RIGOL.*,\s*DP[789]\d\d", "a Rigol DP800"
    WORDS = Words(
        prepare=(":SOUR{n}:VOLT {v}", ":SOUR{n}:CURR {a}"),
        set_v=":SOUR{n}:VOLT?",
        on=(":OUTP CH{n},ON",),
        off=(":OUTP CH{n},OFF",),
        measured_v=":MEAS:VOLT? CH{n}",
    )
