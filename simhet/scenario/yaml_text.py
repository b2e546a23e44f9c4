"""YAML as plain data, within limits, and without the readings that surprise people."""

import re
import warnings
from pathlib import Path
from typing import Any, ClassVar

import yaml

from simhet.errors import InputError, SimhetWarning
from simhet.tables.text import decode, read_bytes

MAX_BYTES = 1_000_000
MAX_VALUES = 200_000  # with every alias written out
MAX_DEPTH = 30

# YAML 1.1 reads 007 as octal, 1:30 as 90 and `no` as false. Here they stay text until validation.
PLAIN = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,40})",
    "float": r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


# libyaml parses ten times as fast, but the tree is built in Python, where its size can be watched.
_BASES: Any = (yaml.composer.Composer, yaml.CSafeLoader) if yaml.__with_libyaml__ else (yaml.SafeLoader,)


class Loader(*_BASES):  # type: ignore[misc]
    yaml_implicit_resolvers: ClassVar[dict] = {
        None: [(f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{pattern})$")) for tag, pattern in PLAIN.items()]
    }
    values = depth = 0
    max_values = MAX_VALUES

    def __init__(self, text: str) -> None:
        _BASES[-1].__init__(self, text)
        self.anchors: dict[str, yaml.Node] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Count values and depth while the tree is built, before any alias is expanded."""
        event, before = self.peek_event(), self.values
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise yaml.MarkedYAMLError(
                None, None, f"blocks nest more than {MAX_DEPTH} deep", event.start_mark
            )
        node: Any = super().compose_node(parent, index)
        self.depth -= 1
        if isinstance(event, yaml.AliasEvent):
            self.values += getattr(node, "values", self.max_values)  # a block inside itself has no count yet
        else:
            self.values += 1
            node.values = self.values - before
            self._refuse_repeats(node)
        if self.values > self.max_values:
            problem = (
                f"with its aliases written out it has over {self.max_values:,} values, which is the limit"
            )
            raise yaml.MarkedYAMLError(None, None, problem, event.start_mark)
        return node

    def _refuse_repeats(self, node: yaml.Node) -> None:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        None, None, f'"{key.value}" is given twice; keep one', key.start_mark
                    )
                seen.add(key.value)


class StoredLoader(Loader):
    """For the scenario of a result, which may hold whole tables that a program passed in."""

    max_values = 100 * MAX_VALUES


def parse(text: str, name: str, loader: type[Loader] = Loader) -> Any:
    """The data in `text`, which errors call `name`."""
    # Tabs after a value and no-break spaces are common in pasted text, and mean nothing.
    text = re.sub(r"(?<=\S)[ \t]+(?=#|\r?$)", " ", text.replace("\xa0", " "), flags=re.MULTILINE)
    try:
        return yaml.load(text, loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        at_fault = text.split("\n")[error.problem_mark.line :][:1] if error.problem_mark else []
        hint = " Indent with spaces, not tabs." if "\t" in "".join(at_fault) else ""
        problem = ", ".join(filter(None, (error.context, error.problem)))
        raise InputError(f"{name}{line}: this is not usable YAML: {problem}.{hint}") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, RecursionError) as error:
        raise InputError(f"{name}: this is not usable YAML: {error}") from None


def read(path: Path) -> dict[str, Any]:
    """The block of keys that a YAML file holds."""
    text = decode(read_bytes(path, MAX_BYTES), path.name)
    data = parse(text.content, path.name)
    if text.guessed and (unsure := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", str(data))):
        message = f'{path.name} is not UTF-8, and was read as {text.encoding}, which gives "{unsure[0]}".'
        warnings.warn(f"{message} Save it as UTF-8.", SimhetWarning, stacklevel=2)
    if not isinstance(data, dict | None):
        raise InputError(f"{path.name} must hold keys and values, such as `duration: 1h`.")
    return data or {}
