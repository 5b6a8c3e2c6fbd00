"""The array decoder is held to cantools, frame by frame."""

import can
import numpy as np
import pytest
from cantools.database import Database, DecodeError, load_string
from cantools.database.can import Message, Signal
from cantools.database.conversion import BaseConversion
from hypothesis import given, settings
from hypothesis import strategies as st

from dbc import codec
from dbc.decode import DECODED, NO_DATA, SHORT, UNDECODABLE, UNKNOWN, decode
from dbc.frames import Frames
from dbc.load import load, locate


@st.composite
def messages(draw):
    """Signals laid one after another in either byte order, some below a multiplexer, or a nested one."""
    size, big = draw(st.sampled_from([4, 8, 24, 64])), draw(st.booleans())

    def signal(name, first, length, **more):
        start = first // 8 * 8 + 7 - first % 8 if big else first
        return Signal(name, start, length, "big_endian" if big else "little_endian", **more)

    depth = draw(st.integers(0, 2))
    places = [
        {},
        *(
            {"multiplexer_signal": f"M{level}", "multiplexer_ids": ids}
            for level in range(depth)
            for ids in ([0], [1, 2])
        ),
    ]
    signals = [
        signal(f"M{level}", 2 * level, 2, is_multiplexer=True, **places[level]) for level in range(depth)
    ]
    first = 4 + draw(st.integers(0, size * 8 - 16))
    while first < size * 8 and len(signals) < 8:
        length = min(draw(st.integers(1, 64) | st.sampled_from([32, 64])), size * 8 - first)
        scale, offset = draw(st.sampled_from([(1, 0), (0.05, -1606.4), (-3, 7)]))
        conversion = BaseConversion.factory(
            scale, offset, is_float=length in (32, 64) and draw(st.booleans())
        )
        place = draw(st.sampled_from(places))
        signals.append(
            signal(f"S{first}", first, length, is_signed=draw(st.booleans()), conversion=conversion, **place)
        )
        first += length + draw(st.integers(0, 9))
    return Message(0x123, "M", size, signals, strict=False)


def frame(frame_id, data=b"", **more):
    return can.Message(arbitration_id=frame_id, is_extended_id=frame_id > 0x7FF, data=data, **more)


def assert_like_cantools(message, payloads):
    frames = Frames.of(
        [
            can.Message(arbitration_id=message.frame_id, is_extended_id=message.is_extended_frame, data=p)
            for p in payloads
        ]
    )
    found, outcomes = decode(Database([message], strict=False), frames)
    for row, payload in enumerate(payloads):
        try:
            expected = message.decode(payload, decode_choices=False)
        except DecodeError:
            assert outcomes[row] == UNDECODABLE
            continue
        assert outcomes[row] == DECODED
        (place,) = np.flatnonzero(found[0].rows == row)
        ours = {name: series for name, series in found[0].series.items() if series.present[place]}
        assert ours.keys() == expected.keys()
        codes = message.decode(payload, decode_choices=False, scaling=False)
        for name, series in ours.items():
            np.testing.assert_equal(series.codes()[place].item(), codes[name])
            value = np.nan if codes[name] in codec.not_available(series.signal) else expected[name]
            assert series.values[place] == pytest.approx(value, rel=1e-15, abs=0, nan_ok=True)


@settings(max_examples=150)
@given(messages(), st.integers(0, 2**32))
def test_random_messages_decode_as_in_cantools(message, seed):
    random = np.random.default_rng(seed)
    payloads = [
        b"\xff" * message.length,
        bytes(message.length),
        *(random.bytes(message.length) for _ in range(10)),
    ]
    assert_like_cantools(message, payloads)


@pytest.mark.parametrize(
    "name",
    [
        "EV4_Vehicle_Bus",
        "UWFE_2024CAR",
        "bender_iso165_IMD",
        "iso175_J1939_Bender_V1.0.3",
        "multiplex_choices",
    ],
)
def test_real_databases_decode_as_in_cantools(samples, name):
    random = np.random.default_rng(2)
    for message in load(samples / "dbc" / f"{name}.dbc").messages:
        if message.signals and max(map(codec.last_byte, message.signals)) < message.length:
            assert_like_cantools(
                message, [random.bytes(message.length) for _ in range(30 if message.is_multiplexed() else 2)]
            )


def test_every_frame_has_an_outcome():
    frames = Frames.of(
        [
            frame(0x37, bytes(8)),
            frame(0x37, bytes(6)),
            frame(0x36, bytes(8)),
            can.Message(arbitration_id=0x37, is_extended_id=True, data=bytes(8)),
            frame(0x37, is_remote_frame=True),
            frame(0x37, bytes(8), is_error_frame=True),
            frame(0x22, b"\x46"),
        ]
    )
    database = load(locate("iso175"))
    assert decode(database, frames)[1].tolist() == [DECODED, SHORT, UNKNOWN, UNKNOWN, NO_DATA, NO_DATA, SHORT]
    (general, request), outcomes = decode(database, frames, partial=["Request"])
    assert (
        general.rows.tolist() == [0] and outcomes[-1] == DECODED and list(request.series) == ["RequestIndex"]
    )
    assert decode(database, Frames.of([]))[0] == []


def test_a_j1939_message_for_any_source_is_matched_by_its_group():
    database = load_string(
        'VERSION ""\nBO_ 2566849022 General: 8 X\n SG_ R : 0|16@1+ (1,0) [0|0] "" X\n'
        'BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";\n'
        'BA_DEF_DEF_ "VFrameFormat" "J1939PG";\nBA_ "VFrameFormat" BO_ 2566849022 3;\n'
    )
    frames = Frames.of([frame(frame_id, bytes(8)) for frame_id in (0x18FF01F4, 0x0CFF0180, 0x18FF02F4)])
    assert decode(database, frames)[1].tolist() == [DECODED, DECODED, UNKNOWN]


@pytest.mark.parametrize(
    ("length", "about", "choices", "expected"),
    [
        (16, {}, {65535: "SAErs02_SNV", 0: "Minimum displayable"}, [65535]),
        (8, {}, {254: "Not_Available", 1: "snapshot", 2: "NOT SNV"}, [254]),
        (1, {}, {1: "other flags invalid"}, []),
        (16, {"unit": "kOhm", "maximum": 65535}, None, [65535]),
        (16, {"unit": "V", "maximum": 65534}, None, [65535]),
        (16, {"unit": "V", "maximum": 65535}, None, []),
        (8, {"maximum": 255}, None, []),
    ],
)
def test_not_available_codes(length, about, choices, expected):
    signal = Signal("S", 0, length, conversion=BaseConversion.factory(choices=choices), **about)
    assert codec.not_available(signal) == expected
