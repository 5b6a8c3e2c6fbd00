"""How an emulated instrument is awkward: late, slow, and short of connections."""

import math

from pydantic import Field

from instruments.units import Model, Ratio, Second


class Manners(Model):
    """Each delay is the longest; with `jitter` it is shorter, at random, by up to that share.

    While a write waits to act, a query is answered from the old state. `reading_s` comes on top of
    `reply_s` for a measurement. A client beyond `clients` is hung up on. `drift_ppm` is how fast an
    analogue DAQ's sample clock runs.
    """

    write_s: Second = Field(0.0, ge=0, le=60)
    reply_s: Second = Field(0.0, ge=0, le=60)
    reading_s: Second = Field(0.0, ge=0, le=60)
    jitter: Ratio = Field(0.0, ge=0, le=1)
    clients: float = Field(math.inf, ge=1)
    drift_ppm: float = Field(0.0, ge=-100_000, le=100_000)

    def overridden(self, by: "Manners") -> "Manners":
        """A delay that a bench file states is exact, unless that file states a jitter too."""
        given = by.model_dump(exclude_unset=True)
        if given.keys() - {"clients", "drift_ppm"}:
            given.setdefault("jitter", 0.0)
        return self.model_copy(update=given)


class Step(Model):
    """The adapter's clock jumps, as when time synchronisation sets a computer's clock."""

    at_s: Second = Field(allow_inf_nan=False)
    by_s: float = Field(allow_inf_nan=False)
    every_s: Second = Field(math.inf, ge=1)


class Outage(Model):
    """The adapter reports errors and loses what comes meanwhile, as after a queue overrun or bus-off."""

    at_s: Second = Field(allow_inf_nan=False)
    for_s: Second = 0.0
    every_s: Second = Field(math.inf, ge=1)


class CanManners(Model):
    """The CAN adapter. Its clock starts at `start_s`, ticks every `tick_s`, and wraps at `wrap_s`."""

    start_s: Second = Field(0.0, allow_inf_nan=False)
    wrap_s: Second = Field(math.inf, ge=1)
    drift_ppm: float = Field(0.0, ge=-100_000, le=100_000)
    tick_s: Second = Field(0.0, le=1)
    steps: tuple[Step, ...] = ()
    errors: tuple[Outage, ...] = ()
