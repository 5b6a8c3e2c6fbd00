"""Our CRCs against the autosar-e2e package, and against its published vectors."""

import random

import e2e
import pytest

from instruments.links.e2e import Protection

FRAMES = 500
MODES = {
    "both": e2e.p01.E2E_P01_DATAID_BOTH,
    "low": e2e.p01.E2E_P01_DATAID_LOW,
    "alternating": e2e.p01.E2E_P01_DATAID_ALT,
    "nibble": e2e.p01.E2E_P01_DATAID_NIBBLE,
}
MODES_11 = {"both": e2e.p11.E2E_P11_DATAID_BOTH, "nibble": e2e.p11.E2E_P11_DATAID_NIBBLE}


def frames(header):
    """Random payloads of classic CAN and FD, each with a place for its CRC."""
    draw = random.Random(0)
    for _ in range(FRAMES):
        data = bytearray(draw.randbytes(draw.choice([4, 8, 8, 12, 24, 64])))
        yield draw, data, draw.choice([0, draw.randrange(len(data) - header + 1)])


@pytest.mark.parametrize(("profile", "mode"), [*((1, m) for m in MODES), *((11, m) for m in MODES_11)])
def test_profiles_1_and_11(profile, mode):
    protect, modes = (e2e.p01.e2e_p01_protect, MODES) if profile == 1 else (e2e.p11.e2e_p11_protect, MODES_11)
    for draw, data, offset in frames(2):
        data_id, count = draw.randrange(0x1000 if mode == "nibble" else 0x10000), draw.randrange(15)
        data[offset + 1] = data[offset + 1] & 0xF0 | count
        crc = Protection(signal="CRC", profile=profile, data_id=data_id, data_id_mode=mode)
        ours = crc.protected(bytes(data), offset, count)
        protect(data, data_id, data_id_mode=modes[mode], offset=offset, increment_counter=False)
        assert ours == data


def test_profile_2():
    for draw, data, _ in frames(2):
        ids = draw.randbytes(16)
        ours = Protection(signal="CRC", profile=2, data_id=list(ids)).protected(bytes(data), 0, data[1] & 15)
        e2e.p02.e2e_p02_protect(data, ids, increment_counter=False)
        assert ours == data


def test_profile_5():
    for draw, data, offset in frames(3):
        data_id = draw.randrange(0x10000)
        ours = Protection(signal="CRC", profile=5, data_id=data_id).protected(bytes(data), offset, 0)
        e2e.p05.e2e_p05_protect(data, data_id, offset=offset, increment_counter=False)
        assert ours == data


def test_plain_j1850():
    crc = Protection(signal="CRC", profile="SAE J1850")
    assert crc.protected(b"123456789\0", 9, 0)[9] == 0x4B
    for _, data, offset in frames(1):
        others = bytes(data[:offset] + data[offset + 1 :])
        assert crc.protected(bytes(data), offset, 0)[offset] == e2e.crc.calculate_crc8(others)


@pytest.mark.parametrize("name", [11, "11", "P11", "Profile 11", "E2E_P11"])
def test_a_profile_may_be_written_as_people_write_it(name):
    assert Protection(signal="CRC", profile=name, data_id=1).profile == "11"
