"""SUMO's floating car data (FCD), as rows of positions."""

import re
from collections import Counter
from xml.etree.ElementTree import ParseError

import numpy as np

from simhet.errors import InputError
from simhet.tables.rows import MAX_DEPTH, Row, Rows, check_values
from simhet.tables.table import Table
from simhet.tables.text import Text

_TRUE = ("1", "true", "yes", "on", "x", "t")  # SUMO repeats a switch as it was typed


class _Collector:
    """Keeps the vehicles and persons of each time step, and builds no tree."""

    def __init__(self, name: str) -> None:
        from defusedxml.ElementTree import DefusedXMLParser

        self.name, self.depth, self.time, self.in_degrees = name, 0, "", False
        self.rows: list[Row] = []
        self.parser = DefusedXMLParser(target=self, forbid_dtd=True)

    def comment(self, text: str) -> None:
        # SUMO copies its options into a comment, and keeps the names x and y for longitude and latitude.
        if option := re.search(r'fcd-output\.geo value="([^"]*)"', text):
            self.in_degrees = option[1].lower() in _TRUE

    def start(self, tag: str, values: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(
                f"{self.name} nests more than {MAX_DEPTH} deep, which is the limit. Export it again."
            )
        if self.depth == 1 and tag != "fcd-export":
            raise InputError(f"{self.name} is XML, but not <fcd-export>. Run SUMO with --fcd-output.")
        if tag == "fcd-output.geo":  # under --write-metadata the options are elements
            self.in_degrees = values.get("value", "").lower() in _TRUE
        elif self.depth == 2:
            self.time = values.get("time", "")
        elif tag in ("vehicle", "person", "container"):
            row = [self.time, tag, *(values.get(key, "") for key in ("id", "type", "x", "y"))]
            self.rows.append((self.parser.parser.CurrentLineNumber, row))
            check_values(self.name, len(self.rows) * len(row))

    def end(self, tag: str) -> None:
        self.depth -= 1


def sumo_rows(text: Text, name: str) -> Rows:
    from defusedxml import DefusedXmlException

    found = _Collector(name)
    try:
        found.parser.feed(text.content.lstrip())
        found.parser.close()
    except ParseError as error:
        raise InputError(f"{name} is not whole XML ({error}). Let SUMO finish, or correct it.") from None
    except DefusedXmlException:
        raise InputError(f"{name} has a DOCTYPE, which SUMO does not write. Remove it.") from None
    names = ["time_s", "element", "id", "type", *(("lon", "lat") if found.in_degrees else ("x", "y"))]
    facts = {"format": "SUMO FCD", "encoding": text.encoding}
    return Rows(iter(found.rows), facts, names=names, simulator="sumo")


def tidy(table: Table) -> None:
    """Make SUMO's XML or CSV a plain table of tracks: in seconds, and with an id for each UE."""
    if table.simulator == "sumo":
        time, ids, kinds = 0, 2, table.text(1)
    elif table.named("timestep_time") and table.named("vehicle_id"):
        time, ids, kinds = table.named("timestep_time")[0], table.named("vehicle_id")[0], _csv_kinds(table)
    else:
        return
    if table.test(time, lambda text: ":" in text).any():
        table.replace(time, list(map(_seconds, table.text(time))))
    # Each kind of element has its own ids. None holds a space, so the longer name is free.
    pairs = list(zip(kinds, table.text(ids), strict=True))
    uses = Counter(id_ for _, id_ in set(pairs))
    table.replace(
        ids, [f"{kind} {id_}" if kind != "vehicle" and id_ and uses[id_] > 1 else id_ for kind, id_ in pairs]
    )


def _csv_kinds(table: Table) -> np.ndarray:
    """SUMO writes persons in the vehicles' columns, on an edge and no lane. xml2csv gives them their own."""

    def texts(name: str) -> np.ndarray:
        return table.text(table.named(name)[0]) if table.named(name) else np.full(len(table), "", object)

    apart = (texts("vehicle_id") == "") & (texts("person_id") != "")
    for part in ("id", "x", "y") if apart.any() else ():
        for column in table.named(f"vehicle_{part}"):
            table.replace(column, np.where(apart, texts(f"person_{part}"), table.text(column)))
    walking = (
        (texts("vehicle_edge") != "") & (texts("vehicle_lane") == "") & bool(table.named("vehicle_lane"))
    )
    return np.where(apart | walking, "person", "vehicle")


def _seconds(text: str) -> str:
    """--human-readable-time writes the time since the start as [days:]hours:minutes:seconds."""
    if not re.fullmatch(r"(?:[0-9]{1,9}:){2,3}[0-9]{1,9}(?:\.[0-9]+)?", text):
        return text
    parts = zip(reversed(text.split(":")), (1, 60, 3600, 86_400), strict=False)
    return f"{sum(float(part) * unit_s for part, unit_s in parts):.6f}"
