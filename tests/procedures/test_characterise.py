"""`characterise` on the twin. The walk-through's test runs it on a switching monitor."""

import pytest

from tests.procedures.black_boxes import METHODS, campaign, characterise, drawn, truth


@pytest.mark.slow
@pytest.mark.parametrize("method", sorted(set(METHODS)))
def test_it_names_each_method_and_the_poles_agree_with_its_line(method, tmp_path):
    hidden = drawn(method, seed=100)
    found, line = characterise(tmp_path, hidden)
    assert f'"{method}"' in line
    assert {name: found[name].measured for name in truth(hidden)} == pytest.approx(truth(hidden), rel=0.01)
    expected = "PASS"
    if method == "passive-divider":
        # It takes the DAQ's 10 MΩ on the sound pole for none. With these arms, that is beyond its 15 %.
        arm_s = 1 / hidden["r_arm_ohm"]
        error = (1e-5 + 2e-7) / (arm_s * 1e-5 / (arm_s + 1e-7)) - 1
        expected = f"FAIL  ['imd_r: fail reads {100 * error:.0f} % high']"
    assert campaign(tmp_path, hidden, line) == expected


def test_it_says_when_the_declared_circuit_is_not_the_one_on_the_board(imdlab, tmp_path):
    done = imdlab("run", "characterise", "--dut", "pulse", "--fault", "wrong-reference", "--out", tmp_path)
    assert "not the `circuit` that the bench file declares" in done.out
