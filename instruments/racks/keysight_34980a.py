"""A Keysight 34980A or DAQ970A that drives the coils of the rack's relays."""

from collections.abc import Iterable
from itertools import groupby

from instruments.errors import InstrumentError
from instruments.links.scpi import ScpiDriver, ScpiSettings, flag
from instruments.racks.relay_rack import RackSettings, RelayRack

_RELAYS = {"34937A": 32, "34938A": 20, "34939A": 64, "34903A": 20, "DAQM903A": 20}


class MainframeSettings(ScpiSettings, RackSettings):
    pass


class Keysight34980a(RelayRack, ScpiDriver):
    Settings = MainframeSettings
    IDENTITY = r"(Keysight|Agilent) Technologies,\s*(34980A|DAQ97[03]A|34972A)"
    MODELS = "a Keysight 34980A or DAQ970A"

    def open(self) -> str:
        identity = super().open()
        self.errors()
        per_slot, slots = (1000, 8) if "34980A" in identity else (100, 3)
        for slot, own in groupby(self.settings.channels, lambda channel: channel // per_slot):
            if not 1 <= slot <= slots:
                raise self.error(f"it has no slot {slot}: its channels are numbered like {per_slot + 1}")
            self._check_card(slot, list(own), per_slot)
        return identity

    def _check_card(self, slot: int, channels: list[int], per_slot: int) -> None:
        """A query about a channel that is not there gets no answer, as if the mainframe were off."""
        card = card_in(self, slot)
        if card == "0":
            raise self.error(f"slot {slot} is empty, but the bench file has relays there")
        if card in _RELAYS:
            fitted = range(slot * per_slot + 1, slot * per_slot + _RELAYS[card] + 1)
            if lacking := [channel for channel in channels if channel not in fitted]:
                has = f"the {card} in slot {slot} has the channels {fitted[0]} to {fitted[-1]}"
                raise self.error(f"{has}, but the bench file uses {channel_list(lacking)[2:-1]}")
            return
        try:
            self.query(f"ROUT:CLOS? {channel_list(channels)}", str)
        except InstrumentError as error:
            causes = "; ".join(self.errors())
            if not causes:
                raise
            used = channel_list(channels)[2:-1]
            raise self.error(f"the {card[:20]} in slot {slot} lacks one of {used} ({causes})") from error

    def closed(self) -> set[int]:
        channels = self.settings.channels

        def parse(reply: str) -> set[int]:
            return {channel for channel, state in zip(channels, reply.split(","), strict=True) if flag(state)}

        return self.query(f"ROUT:CLOS? {channel_list(channels)}", parse)

    def switch(self, channels: set[int], close: bool) -> None:
        self.command(f"ROUT:{'CLOS' if close else 'OPEN'} {channel_list(channels)}")


def card_in(mainframe: ScpiDriver, slot: int) -> str:
    """The model in a slot, or "0". The 34972A calls its slots 100, 200 and 300."""
    number = slot * 100 if "34972A" in mainframe.identity else slot
    return mainframe.query(f"SYST:CTYP? {number}", lambda reply: reply.split(",")[1].strip())


def channel_list(channels: Iterable[int]) -> str:
    runs = [[c for _, c in run] for _, run in groupby(enumerate(sorted(channels)), lambda at: at[1] - at[0])]
    return "(@" + ",".join(f"{run[0]}:{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs) + ")"
