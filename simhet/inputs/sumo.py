"""SUMO's floating car data (FCD), as rows of positions."""

from collections import Counter
from xml.etree.ElementTree import ParseError

from simhet.errors import InputError
from simhet.tables.rows import MAX_DEPTH, Row, Rows, check_values
from simhet.tables.text import Text


class _Collector:
    """Keeps the vehicles and persons of each time step, and builds no tree."""

    def __init__(self, name: str) -> None:
        from defusedxml.ElementTree import DefusedXMLParser

        self.name, self.depth, self.time, self.in_degrees = name, 0, "", False
        self.rows: list[Row] = []
        self.parser = DefusedXMLParser(target=self, forbid_dtd=True)

    def comment(self, text: str) -> None:
        # SUMO copies its options into a comment, and keeps the names x and y for longitude and latitude.
        self.in_degrees |= 'fcd-output.geo value="true"' in text

    def start(self, tag: str, values: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(
                f"{self.name} nests more than {MAX_DEPTH} deep, which is the limit. Export it again."
            )
        if self.depth == 1 and tag != "fcd-export":
            raise InputError(f"{self.name} is XML, but not <fcd-export>. Run SUMO with --fcd-output.")
        if self.depth == 2:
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
    # Each kind of element has its own ids. None holds a space, so the longer name is free.
    kinds = Counter(id_ for _, id_ in {(row[1], row[2]) for _, row in found.rows})
    for _, row in found.rows:
        if row[1] != "vehicle" and row[2] and kinds[row[2]] > 1:
            row[2] = f"{row[1]} {row[2]}"
    names = ["time_s", "element", "id", "type", *(("lon", "lat") if found.in_degrees else ("x", "y"))]
    return Rows(iter(found.rows), {"format": "SUMO FCD", "encoding": text.encoding}, names=names)
