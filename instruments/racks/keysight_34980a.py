"""A Keysight 34980A or DAQ970A that drives the coils of the rack's relays."""

from collections.abc import Iterable
from itertools import groupby

from instruments.links.scpi import ScpiDriver, ScpiSettings, flag
from instruments.racks.relay_rack import RackSettings, RelayRack


class MainframeSettings(ScpiSettings, RackSettings):
    pass


class Keysight34980a(RelayRack, ScpiDriver):
    Settings = MainframeSettings
    IDENTITY = r"(Keysight|Agilent) Technologies,\s*(34980A|DAQ97[03]A|34972A)"
    MODELS = "a Keysight 34980A or DAQ970A"

    def open(self) -> str:
        identity = super().open()
        self.errors()
        per_slot = 1000 if "34980A" in identity else 100
        for slot in sorted({channel // per_slot for channel in self.settings.channels}):
            if not 1 <= slot <= 8:
                raise self.error(f"it has no slot {slot}: its channels are numbered like {per_slot + 1}")
            if self.query(f"SYST:CTYP? {slot}", lambda reply: reply.split(",")[1].strip()) == "0":
                raise self.error(f"slot {slot} is empty, but the bench file has relays there")
        return identity

    def closed(self) -> set[int]:
        channels = self.settings.channels

        def parse(reply: str) -> set[int]:
            return {channel for channel, state in zip(channels, reply.split(","), strict=True) if flag(state)}

        return self.query(f"ROUT:CLOS? {channel_list(channels)}", parse)

    def switch(self, channels: set[int], close: bool) -> None:
        self.command(f"ROUT:{'CLOS' if close else 'OPEN'} {channel_list(channels)}")


def channel_list(channels: Iterable[int]) -> str:
    runs = [[c for _, c in run] for _, run in groupby(enumerate(sorted(channels)), lambda at: at[1] - at[0])]
    return "(@" + ",".join(f"{run[0]}:{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs) + ")"
