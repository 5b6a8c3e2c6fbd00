import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.racks.decade import Resistors


@given(st.lists(st.integers(1, 2000), min_size=1, max_size=7), st.integers(1, 5000), st.booleans())
def test_no_combination_is_closer(values, wanted, parallel):
    def total(parts):
        return 1 / sum(1 / part for part in parts) if parallel else sum(parts)

    channels = list(range(len(values)))
    bank = Resistors(
        channels=channels, values=values, connect=99, tolerance=0, max_v=1, max_w=1, parallel=parallel
    )
    made, chosen = bank.choose("rp", wanted, within=1e9)
    every = [total(parts) for size in channels for parts in itertools.combinations(values, size + 1)]
    assert made == pytest.approx(total([values[place] for place in chosen]))
    assert abs(made - wanted) == pytest.approx(min(abs(other - wanted) for other in every), abs=1e-5)
    assert bank.closed(chosen) == (set(chosen) if parallel else set(channels) - set(chosen))


def test_of_equal_combinations_it_takes_the_fewest_parts():
    bank = Resistors(channels="1:3", values=["200k", "800k", "1M"], connect=9, tolerance=0, max_v=1, max_w=1)
    assert bank.choose("rp", 1e6, 0) == (1e6, [2])
