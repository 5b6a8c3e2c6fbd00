"""What the pole voltages say of the rack, with no monitor on the bus and one bank at a time.

The DAQ's inputs alone divide the bus evenly, so any other ratio is a stray resistance. A bank then shifts
that ratio by its conductance over all else that the other pole has, which gives the scale.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from instruments.chores import NAMES
from instruments.driver import Reading
from instruments.units import show

POLES = {"p": "positive", "n": "negative"}
_SLACK = 0.005  # for the warming of a resistor, and the contacts
_BALANCE_SLACK = 0.001  # like banks warm alike
_STRAY_F = 50e-9  # of the wiring and the supply
Span = tuple[float, float]


@dataclass(frozen=True)
class Poles:
    """The magnitudes of both poles, each good to `doubt_v`."""

    p_v: float
    n_v: float
    doubt_v: float

    def pull(self, pole: str) -> Span:
        """This pole's conductance to chassis over the other's."""
        own_v, other_v = (self.p_v, self.n_v) if pole == "p" else (self.n_v, self.p_v)
        lowest = max(other_v - self.doubt_v, 0) / (own_v + self.doubt_v)
        return lowest, (other_v + self.doubt_v) / (own_v - self.doubt_v) if own_v > self.doubt_v else math.inf

    def share(self) -> float:
        return self.p_v / (self.p_v + self.n_v)

    def differs_from(self, other: "Poles") -> bool:
        (low, high), (other_low, other_high) = self.pull("p"), other.pull("p")
        return low > other_high or high < other_low


@dataclass(frozen=True)
class Alone:
    """One bank of resistors on the bus."""

    bank: str
    ohm: Reading
    poles: Poles

    def shift(self, empty: Poles) -> Span:
        (low, high), (empty_low, empty_high) = self.poles.pull(self.bank[-1]), empty.pull(self.bank[-1])
        return low - empty_high, high - empty_low

    def background_s(self, empty: Poles) -> Span:
        """The conductance that each pole has without any bank, if this one has its value."""
        low, high = self.shift(empty)
        off = self.ohm.tolerance / self.ohm.value + _SLACK
        least_s = (1 - off) / self.ohm.value / high if high > 0 else math.inf
        most_s = (1 + off) / self.ohm.value / low if low > 0 else math.inf
        # That is the other pole's. Allow for this one's too, since they are only nearly the same.
        pull = empty.pull(self.bank[-1])
        return least_s * min(pull[0], 1), most_s * max(pull[1], 1)

    def __str__(self) -> str:
        return f"{NAMES[self.bank]} ({self.bank}, set to {show(self.ohm.value, 'ohm')})"


def leaking_pole(empty: Poles, inputs: Reading, harmless_s: Mapping[str, float]) -> str:
    """The pole whose stray conductance exceeds the other's by more than is harmless, or ""."""
    least_s, most_s = _siemens(inputs)
    for pole in POLES:
        if empty.pull(pole)[0] * least_s - most_s > harmless_s[pole]:
            return pole
    return ""


def stray(pole: str, empty: Poles, banks: Sequence[Alone], input_ohm: float) -> str:
    """Says how large the strays are, of a pole that is known to leak and of the other."""
    other = "n" if pole == "p" else "p"
    pull = sum(empty.pull(pole)) / 2
    if math.isinf(pull):
        return f"the {POLES[pole]} pole is shorted to chassis"
    other_s = 1 / input_ohm
    for own in banks:  # each shows the conductance of the pole opposite to it
        low, high = own.shift(empty)
        if 0 < high < 1.1 * low:
            opposite_s = 2 / own.ohm.value / (low + high)
            other_s = opposite_s if own.bank[-1] == pole else opposite_s / pull
    if other_s * input_ohm < 1.2:
        return _stray_text(pole, (pull - 1) / input_ohm)
    own_text = _stray_text(pole, pull * other_s - 1 / input_ohm)
    return f"{own_text}, and {_stray_text(other, other_s - 1 / input_ohm)}"


def absent_bank(empty: Poles, banks: Sequence[Alone], input_ohm: float) -> Alone | None:
    """One that moved the poles not at all, or the wrong way."""
    for own in banks:
        low, high = own.shift(empty)
        if low <= 0 and high < 0.5 * input_ohm / own.ohm.value:
            return own
    return None


def wrong_scale(empty: Poles, banks: Sequence[Alone], inputs: Reading, harmless_s: float) -> str:
    """Banks that agree with each other, but not with the DAQ's inputs, show a stray on both poles."""
    spans = [own.background_s(empty) for own in banks]
    input_ohm, (least_s, most_s) = inputs.value, _siemens(inputs)
    misses = [max(low / most_s, least_s / high) for low, high in spans]
    if max(misses, default=0) <= 1:
        return ""
    worst = banks[misses.index(max(misses))]
    seen_ohm = 2 * input_ohm / sum(worst.shift(empty))
    wrong = f"{worst} acts on the poles as {show(seen_ohm, 'ohm', 3)}"
    low_s, high_s = max(low for low, _ in spans), min(high for _, high in spans)
    if low_s > high_s:
        return f"{wrong}. Check [rack.{worst.bank}], its parts and its relays"
    if low_s > most_s + harmless_s:
        extra_ohm = 1 / ((low_s + min(high_s, 2 * low_s)) / 2 - 1 / input_ohm)
        cause = f"there is a stray resistance on each pole, of about {show(extra_ohm, 'ohm', 2)}"
    elif high_s < least_s - harmless_s:
        cause = f"the DAQ's inputs have about {show(1 / high_s, 'ohm', 2)}, which is not daq.input_ohm"
    else:
        return ""
    cause += f", or else {wrong}" if len({own.bank for own in banks}) == 1 else ""
    return f"{cause}. Check the wiring, the monitors' relays and daq.input_ohm"


def imbalance(poles: Poles, p_ohm: Reading, n_ohm: Reading, inputs: Reading, harmless: float) -> float:
    """The ratio by which the positive bank is above the negative one, if their tolerances cannot explain it.

    Like banks leave both poles near half the bus, where the DAQ resolves far more than with one bank alone.
    """
    (least_p, most_p), (least_n, most_n), (least_s, most_s) = map(_siemens, (p_ohm, n_ohm, inputs))
    low, high = poles.pull("p")
    slack = 1 + _BALANCE_SLACK + harmless
    least, most = (least_p + least_s) / (most_n + most_s), (most_p + most_s) / (least_n + least_s)
    if low <= most * slack and high >= least / slack:
        return 0.0
    return (least + most) / (low + high) - 1


def wrong_capacitor(
    bank: str, farad: Reading, empty: Poles, seen: Sequence[tuple[float, Poles]], input_ohm: float
) -> str:
    """Alone on the bus, a capacitor holds its pole at chassis, until the DAQ's inputs have charged it.

    `seen` has the poles at two times or more, counted from the switching on.
    """
    (first_s, first), (last_s, _) = seen[-2:]
    sign = -1 if bank == "cp" else 1
    shifts = [sign * (poles.share() - empty.share()) for _, poles in seen]
    held, later = shifts[-2:]
    doubt = first.doubt_v / (first.p_v + first.n_v)
    name = f"{NAMES[bank]} ({bank}, set to {show(farad.value, 'F')})"
    due = 0.5 * math.exp(-seen[0][0] / (farad.value * input_ohm / 2))
    if farad.value > 1.5 * _STRAY_F and due > max(0.05, 20 * doubt) and max(shifts) < due / 5:
        return f"{name} never reached the bus"
    if min(later, held - later) < 20 * doubt:
        return ""
    found_f = (last_s - first_s) / math.log(held / later) / (input_ohm / 2)
    allowed_f = farad.tolerance + 0.15 * farad.value
    if not -allowed_f <= found_f - farad.value <= allowed_f + 2 * _STRAY_F:
        return f"{name} acts on the poles as {show(found_f, 'F', 2)}"
    return ""


def _siemens(ohm: Reading) -> Span:
    return 1 / (ohm.value + ohm.tolerance), 1 / (ohm.value - ohm.tolerance)


def _stray_text(pole: str, siemens: float) -> str:
    return f"there is a stray resistance on the {POLES[pole]} pole, of about {show(1 / siemens, 'ohm', 2)}"
