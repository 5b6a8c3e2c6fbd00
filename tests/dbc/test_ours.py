"""Our DBCs, against the vendor's figures and against DBCs that others wrote."""

from pathlib import Path

import cantools
import numpy as np
import pytest

import dbc
from dbc import codec
from dbc.load import load, locate

PAYLOADS = np.random.default_rng(3).integers(0, 256, (40, 8), np.uint8)
PAYLOADS[:2] = [[0], [255]]


@pytest.mark.parametrize("path", sorted(Path(dbc.__file__).parent.glob("*.dbc")), ids=lambda path: path.name)
def test_each_passes_the_strict_checks_of_cantools(path):
    assert cantools.database.load_file(path, strict=True).messages


def test_both_forms_of_the_iso175_have_the_same_payloads():
    standard, j1939 = (load(locate(name)).messages for name in ("iso175", "iso175-j1939"))
    assert [repr(m.signals) for m in standard] == [repr(m.signals) for m in j1939]
    assert [m.frame_id for m in standard] == [0x37, 0x38, 0x39, 0x3A, 0x22, 0x23]
    assert [m.frame_id for m in j1939] == [*range(0x18FF01F4, 0x18FF05F4, 0x100), 0x18EFF417, 0x18EF17F4]


def test_iso165c_flags_sit_where_the_manual_puts_them():
    info = load(locate("iso165c")).get_message_by_name("Info")
    values = info.decode(bytes.fromhex("3700 2100 1121"))
    assert {name: value for name, value in values.items() if value} == {
        "R_Iso": 55,
        **dict.fromkeys(
            ["Alarm", "Warning", "MeasurementOff", "CommandError", "Outdated", "ParameterSelfTestDue"], 1
        ),
    }


def differences(ours, theirs):
    """Compare each of our signals with the third party's that starts at the same bit."""
    found = {}
    for signal in ours.signals:
        other = next((s for s in theirs.signals if s.start == signal.start), None)
        if other is None:
            found[signal.name] = "absent"
        elif other.length != signal.length:
            found[signal.name] = f"{other.length} bits"
        else:
            pairs = [
                [
                    m.decode(p.tobytes(), decode_choices=False)[s.name]
                    for m, s in ((ours, signal), (theirs, other))
                ]
                for p in PAYLOADS
            ]
            offsets = set(np.round(np.diff(pairs), 9).ravel().tolist())
            if offsets != {0}:
                found[signal.name] = offsets
            assert not signal.unit or other.unit == signal.unit
            assert not signal.unit or codec.not_available(signal) == codec.not_available(other)
    return found


def test_iso175_against_benders_dbc(samples):
    theirs = load(samples / "dbc/iso175_J1939_Bender_V1.0.3.dbc")
    found = {}
    for message in load(locate("iso175-j1939")).messages[:4]:
        found |= differences(message, theirs.get_message_by_frame_id(message.frame_id))
    # Their offset is -1606 V where the specification has -1606.4 V, and they read two bits of the status.
    assert found == {"R_Status": "2 bits", "U_System": {0.4}, "U_Negative": {0.4}, "U_Positive": {0.4}}


def test_iso175_against_two_cars(samples):
    ours = load(locate("iso175-j1939")).get_message_by_name("General")
    ev4, uwfe = (
        load(samples / "dbc" / name).get_message_by_frame_id(ours.frame_id)
        for name in ("EV4_Vehicle_Bus.dbc", "UWFE_2024CAR.dbc")
    )
    assert differences(ours, ev4) == {"FlagsInvalid": "absent"}
    for payload in PAYLOADS:
        values = ours.decode(payload.tobytes(), decode_choices=False)
        flags = sum(values[s.name] << s.start - 32 for s in ours.signals if s.length == 1)
        theirs = uwfe.decode(payload.tobytes())  # it has the flags as one word
        assert (theirs["IMD_R_iso_corrected"], theirs["IMD_Faults"] & 0x87FF) == (
            values["R_Corrected"],
            flags,
        )


def test_iso165c_against_the_dbc_that_foxbms_ships(samples):
    ours, theirs = load(locate("iso165c")), load(samples / "dbc/bender_iso165_IMD.dbc")
    for message in ours.messages:
        assert message.length == theirs.get_message_by_frame_id(message.frame_id).length
    info, other = ours.get_message_by_name("Info"), theirs.get_message_by_name("IMD_Info")
    assert differences(info, other) == {} and len(info.signals) == len(other.signals)
    reply = {"IMD_Response_Command": 0xD2, "IS_VIFC_HV_RELAIS": 1, "IS_VIFC_HV_RELAIS_STATE": 258}
    payload = theirs.encode_message("IMD_Response", reply, strict=False)
    assert list(ours.decode_message("Response", payload).values()) == [0xD2, 1, 258]
