"""`characterise` on the twin. The walk-through's test runs it on a switching monitor."""

import pytest

from tests.procedures.black_boxes import METHODS, campaign, characterise, drawn, truth


@pytest.mark.slow
@pytest.mark.parametrize("method", sorted(set(METHODS)))
def test_it_names_each_method_and_the_campaign_passes_with_its_line(method, tmp_path):
    hidden = drawn(method, seed=100)
    found, line = characterise(tmp_path, hidden)
    assert f'"{method}"' in line
    assert {name: found[name].measured for name in truth(hidden)} == pytest.approx(truth(hidden), rel=0.01)
    assert campaign(tmp_path, hidden, line) == "PASS"


def test_it_says_when_the_declared_circuit_is_not_the_one_on_the_board(imdlab, tmp_path):
    done = imdlab("run", "characterise", "--dut", "pulse", "--fault", "wrong-reference", "--out", tmp_path)
    assert "not the `circuit` that the bench file declares" in done.out
