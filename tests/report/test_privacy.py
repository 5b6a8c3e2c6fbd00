"""Nothing of the lab's network, folders or DBC files leaves in a report, unless `--full` asks for it."""

import pytest

from lab.recording.model import RunInfo
from lab.report.privacy import Screen
from tests.report.made import check, page_source, pdf_pages, point, stored

BENCH = """
supply.resource = "TCPIP0::psu-17.example.org::5025::SOCKET"
Rack =\u00a0{ Host = "relaybox", port = 502 }
can = { interface = "socketcand", channel = "vcan7", options = { host = "192.0.2.9" } }
"""
FILES = {"bench-1-rack.toml": BENCH, "secret.dbc": "BO_ 291 SecretFrame: 8 BMS"}
SECRETS = ("psu-17", "relaybox", "vcan7", "192.0.2.9", "SecretFrame", "secret.dbc", "J Doe")


def test_only_the_full_report_has_the_secrets(tmp_path, imdlab):
    leak = "cannot reach relaybox:502 or psu-17.example.org; see /home/J Doe/lab/rack.toml on 192.0.2.9"
    leak += ", and secret.dbc"
    leaky = point("one", check(verdict="fail", note=leak), problem=leak, findings=[leak])
    stored(
        tmp_path,
        [leaky.model_copy(update={"tables": {leak: [{leak: leak}]}})],
        events=[leak],
        files=FILES,
        bench_source="/home/J Doe/lab/rack.toml",
        identities={"can": "socketcand vcan7", "monitors.bms": "CAN monitor (secret.dbc)", "rack": leak},
        ending="error",
        message=leak,
        warnings=[leak],
        details={"firmware": "10.2.0.1"},
    )
    for flags, expected in (((), ()), (("--full",), SECRETS)):
        assert imdlab("report", tmp_path, "--pdf", *flags).code == 0
        for text in (" ".join(pdf_pages(tmp_path)), page_source(tmp_path)):
            assert tuple(own for own in SECRETS if own in text) == expected
            assert "10.2.0.1" in text and "rack.toml" in text


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("meter (USB0::0x2A8D::0x0101::MY5::INSTR): timeout", "meter ([address]): timeout"),
        ("at TCPIP::[fe80::1]::5025::SOCKET.", "at [address]."),
        ("ASRL/dev/ttyUSB0::INSTR, COM12 and /dev/ttyS1", "[address], [address] and [address]"),
        ("refused ('198.51.100.7', 502)", "refused ('[address]', 502)"),
        ("http://scope.example/x and localhost:29536", "[address] and [address]"),
        ("00:1b:44:11:3a:b7 is fd12:3456::1", "[address] is [address]"),
        (r"C:\Users\Åsa Ö\My rack\b.toml is over 100 Ω/V", "b.toml is over 100 Ω/V"),
        (r"\\server\share\plan.toml: bad", "plan.toml: bad"),
        ("run `imdlab safe --bench /srv/racks/b.toml`", "run `imdlab safe --bench b.toml`"),
    ],
)
def test_whatever_has_the_form_of_an_address_is_hidden(text, shown):
    assert Screen(RunInfo(plan="p"), []).hide(text) == shown


@pytest.mark.parametrize(
    "text",
    [
        "GB 18384 5.1.4.2",
        "FMVSS 305 S5.4.3.1",
        "GB/T 34131, 100 Ω/V",
        "C V² / 2 at 12:30:45",
        "the supply tripped",
    ],
)
def test_other_text_is_left_alone(text):
    info = RunInfo(plan="p", files={"bench-1-b.toml": 'supply.resource = "TCPIP::supply::INSTR"'})
    assert Screen(info, []).hide(text) == text
