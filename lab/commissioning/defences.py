"""Each way of switching off, alone: the command, the interlock, the watchdog and the guardian."""

from collections.abc import Callable

from instruments.chores import chore
from instruments.errors import InstrumentError
from lab.bench.bench import Bench
from lab.commissioning.sitting import Sitting
from lab.errors import BenchError
from lab.verdicts.record import Record

_FALLEN = 0.7  # of the bus voltage
_LATE_S = 1.5  # allowed to a watchdog beyond its time
_GUARDIAN_S = 4.0
_OPEN = "The bus is at {:g} V. Open the interlock loop, as by the emergency stop. Touch nothing inside."
_CLOSE = "Close the interlock loop again. Confirm when the supply is ready, with any alarm cleared."


def check_off(sitting: Sitting, bench: Bench, record: Record) -> None:
    """A run has the watchdog and zero volts to fall back on, and those would hide a wrong command."""
    trial = bench.trial()
    bench.rack.place({})
    cause = "the supply says that it is off, and the bus stays up"
    with bench.energised(sitting.volts, settle=False):
        try:
            trial.command_off()
        except InstrumentError as error:
            acted, cause = False, str(error)
        else:
            acted = _falls(sitting, bench)
    record.require("off_acts", acted, f"the command for off does not act: {cause}")


def check_interlock(sitting: Sitting, bench: Bench, record: Record) -> None:
    ask: Callable[..., object] | None = bench.ask
    if not (sitting.attended or bench.site.twin_is_operator):
        ask = bench.site.act  # only a twin opens its own loop
    if ask is None:
        why = "nobody was there to open the loop. Run this at a terminal, without --yes"
        record.inconclusive("interlock_cuts_the_supply", why)
        return
    trial = bench.trial()
    bench.rack.place({})
    with bench.energised(sitting.volts, settle=False):
        trial.only_watch()
        ask(chore(_OPEN.format(sitting.volts), touch=False, interlock=False))
        seen = bench.wait(sitting.safety.silence_s + 1, lambda: not trial.latest("interlock"))
        cut = _falls(sitting, bench)
        ask(chore(_CLOSE, touch=False, interlock=True))  # first, since the loop may cut the supply's mains
    stays_on = "the supply's interlock input is bridged or not wired: the loop opened, and the bus stayed up"
    unseen = "the interlock input that imdlab reads is bridged: the loop cut the supply, and reads as closed"
    if not (seen or cut):
        stays_on = "the interlock is bridged: the bus stayed up with the loop open"
        unseen = "the interlock is bridged: the open loop reads as closed"
    record.require("interlock_cuts_the_supply", cut, stays_on)
    record.require("interlock_is_seen", seen, unseen)


def check_watchdog(sitting: Sitting, bench: Bench, record: Record) -> None:
    trial, watchdog_s = bench.trial(), bench.file.settings("supply").watchdog_s
    bench.rack.place({})
    with bench.energised(sitting.volts, settle=False):
        trial.fall_silent()
        bench.wait(watchdog_s + _LATE_S)
        trial.only_watch()  # a watchdog that is later than this is fed again
        acted = _falls(sitting, bench)
    text = (
        f"the supply's watchdog does not act: the bus stayed up through {watchdog_s + _LATE_S:g} s of"
        f" silence, and watchdog_s is {watchdog_s}. Check its commands, and that no other program feeds it"
    )
    record.require("watchdog_acts", acted, text)


def check_guardian(sitting: Sitting, bench: Bench, record: Record) -> None:
    trial = bench.trial()
    bench.rack.place({})
    try:
        guardian = trial.start_guardian()
    except BenchError as error:
        record.require("guardian_acts", False, str(error))
        return
    try:
        with bench.energised(sitting.volts, settle=False):
            start_s = bench.now()
            confirmed = trial.play_dead(guardian)
            took_s = bench.now() - start_s
            trial.only_watch()
            acted = confirmed and _falls(sitting, bench)
    finally:
        guardian.close()
    text = "the guardian did not switch the supply off. It needs a connection of its own, once ours is gone"
    if record.require("guardian_acts", acted, text):
        record.check("guardian_time", took_s, "s", high=_GUARDIAN_S, source="imdlab")


def _falls(sitting: Sitting, bench: Bench) -> bool:
    """A bus that discharges in the time allowed loses this much in a sixth of it."""
    trial, patience_s = bench.trial(), max(sitting.safety.discharge_s / 6, 3.0)
    return bench.wait(patience_s, lambda: abs(trial.latest("u")) < _FALLEN * sitting.volts)
