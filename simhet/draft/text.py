"""A drafted scenario, and its text."""

from dataclasses import dataclass, field
from pathlib import Path

from simhet.draft import assumptions
from simhet.draft.block import Block, comment, under
from simhet.draft.sites import Network

DAY_S = 86_400


@dataclass
class Draft:
    folder: Path  # where the scenario will be
    network: Network | None = None
    blocks: dict[str, Block] = field(default_factory=dict)  # by their place
    roles: dict[Path, str] = field(default_factory=dict)  # what each file was taken for
    problems: list[str] = field(default_factory=list)  # why the others are not used
    duration_s: int = DAY_S
    start: str | None = None  # of the traffic, if it has dates

    @property
    def doubts(self) -> list[str]:
        return [doubt for block in self.blocks.values() for doubt in block.doubts]

    def text(self) -> str:
        lines = comment("Written by simhet init. Check each line that begins with Assumed or DOUBT.")
        lines += [line for problem in self.problems for line in comment(f"DOUBT: not used: {problem}")]
        lines.append(f"duration: {assumptions.period(self.duration_s)}")
        if self.start:
            lines += [*comment("The run begins at the traffic's first sample."), f'start: "{self.start}"']
        measured = "path_loss" in self.blocks
        links = self._block("path_loss")
        if self.network:
            lines += under("network", [*self._block("layout"), *assumptions.tiers(self.network, measured)])
            lines += under("radio", [*links, *assumptions.radio(self.network, measured)])
        else:
            lines += comment("DOUBT: no file holds sites, so the network is the default one, of hexagons.")
            lines += under("radio", links) if links else []
        lines += under("traffic", self._traffic())
        return "\n".join([*lines, *assumptions.operation(self.duration_s), ""])

    def _block(self, place: str) -> list[str]:
        return under(place, self.blocks[place].lines(self.folder)) if place in self.blocks else []

    def _traffic(self) -> list[str]:
        if "traffic" in self.blocks:
            return self.blocks["traffic"].lines(self.folder)
        lines = comment(
            "Assumed: the traffic's size. Set mean_ues so that the busiest hour has your network's load."
        )
        lines += [f"mean_ues: {assumptions.peak_ues(self.network) if self.network else 100}"]
        lines += ["holding_time: 15min", "demand_kbps: 1000", *self._block("positions")]
        is_placed = {"positions", "path_loss"} & set(self.blocks) or self._has_series_by_place()
        if self.network and not is_placed:
            lines += assumptions.positions(self.network)
        return lines + (
            self._block("profile") or [*comment("Assumed: the EARTH project's day."), "profile: earth"]
        )

    def _has_series_by_place(self) -> bool:
        return "profile" in self.blocks and self.blocks["profile"].keys["kind"] != "file"
