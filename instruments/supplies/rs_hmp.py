"""Rohde & Schwarz HMP, as the 12 or 24 V supply of a monitor."""

from instruments.supplies.low_voltage import LowVoltageSupply, Words


class RsHmp(LowVoltageSupply):
    IDENTITY, MODELS = r"(ROHDE|HAMEG).*,\s*HMP", "a Rohde & Schwarz HMP"
    WORDS = Words(
        prepare=("INST:NSEL {n}", "VOLT {v}", "CURR {a}"),
        set_v="VOLT?",
        on=("OUTP:SEL ON", "OUTP:GEN ON"),  # the master switch serves every channel that is enabled
        off=("INST:NSEL {n}", "OUTP:SEL OFF"),
        measured_v="MEAS:VOLT?",
    )
