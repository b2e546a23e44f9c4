"""What every block of a scenario is made of: the base class, and the types of its values."""

import math
import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from simhet.disk import user_path
from simhet.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)

UNIT_S = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


class Spec(BaseModel):
    """A block of settings: immutable, finite, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if data is None:
            return {}
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            for key in data:
                if key not in cls.model_fields:
                    raise ValueError(f'unknown key "{key}". {suggest(key, cls.model_fields)}')
        return data


def keys_of(block: Any, only_given: bool = False) -> Any:
    """A block as nested dicts. Before pydantic 2.14, `model_dump` cannot do that for every kind of block."""
    if isinstance(block, BaseModel):
        given = {"kind", *block.model_fields_set, *(block.model_extra or ())}
        block = {key: value for key, value in block if key in given or not only_given}
    if isinstance(block, dict):
        return {key: keys_of(value, only_given) for key, value in block.items()}
    if type(block) in (list, tuple):
        return type(block)(keys_of(item, only_given) for item in block)
    return block


def kinds(*options: type[Spec], plugin: Any = None) -> BeforeValidator:
    """Validate a block as the option, or else the installed `plugin`, that its `kind` names.

    The first option is the default.
    """
    by_kind = {option.model_fields["kind"].default: option for option in options}

    def choose(block: Any, info: ValidationInfo) -> Any:
        if isinstance(block, options) or (plugin and isinstance(block, plugin)):
            return block
        if block is None or isinstance(block, str):
            block = {"kind": block} if block else {}
        if not isinstance(block, dict):
            raise ValueError(f"expected a block such as {{kind: {next(iter(by_kind))}}}")
        if block.get("kind", "") is None:  # or it would read as the kind "none"
            raise ValueError(f"kind is empty. Choose from: {', '.join(by_kind)}")
        kind = str(block.get("kind", next(iter(by_kind)))).strip().lower()
        if kind in by_kind:
            return by_kind[kind].model_validate({**block, "kind": kind}, context=info.context)
        installed = plugin.installed() if plugin else []
        # A stored result opens also where its plug-in is not installed.
        if block["kind"] in installed or (plugin and (info.context or {}).get("stored")):
            return plugin.model_validate(block, context=info.context)
        readers = [name for name, option in by_kind.items() if "path" in option.model_fields]
        if readers and re.search(r"[./\\]", kind):
            form = f"{{kind: {readers[0]}, path: {block['kind']}}}"
            raise ValueError(
                f"to read a file, write {form}. The kinds that read one are: {', '.join(readers)}"
            )
        raise ValueError(f'unknown kind "{kind}". {suggest(kind, [*by_kind, *installed])}')

    return BeforeValidator(choose)


def validated(model: type[Model], data: Any, name: str, **context: Any) -> Model:
    """`data` as a `model`, or an error with a line for each wrong key."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        lines = []
        for fault in error.errors()[:20]:
            key = ".".join(map(str, fault["loc"]))
            message = fault["msg"].removeprefix("Value error, ").rstrip(".").replace("tuple", "list")
            if fault["type"] == "model_type":
                message = "expected a block of keys and values"
            if fault["type"] not in ("value_error", "missing"):
                message = f"{message[0].lower()}{message[1:]}, but it is {fault['input']!r:.60}"
            lines.append(f"{', '.join(filter(None, (name, key)))}: {message}.")
        raise InputError("\n".join(lines)) from None


def _number(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError("expected a number, not yes or no")
    return value.item() if isinstance(value, np.generic) else value


def _seconds(value: Any) -> Any:
    if not isinstance(value, str):
        return _number(value)
    match = re.fullmatch(r"([-+]?[0-9.]+(?:e[-+]?[0-9]+)?) ?(ms|s|min|h|d)?", value.strip().lower())
    if not match:
        raise ValueError(f'"{value}" is not a time. Write seconds, or a number with ms, s, min, h or d')
    return round(float(match[1]) * UNIT_S[match[2] or "s"], 9)


def _offset(value: Any) -> Any:
    # YAML reads a bare `off` as False.
    return -math.inf if value is False or str(value).strip().lower() == "off" else _number(value)


def _finite_or_off(value: float) -> float:
    if not (abs(value) <= 1000 or value == -math.inf):
        raise ValueError(f"{value} is not an offset. Write a number of dB, or off")
    return value


def _composed(name: str) -> str:
    """As tables have it: é may also be typed as e and an accent."""
    return unicodedata.normalize("NFC", name)


def _input_file(path: Path, info: ValidationInfo) -> Path:
    context = info.context or {}
    if context.get("stored"):
        return path  # it may be of another machine
    found = user_path(context.get("folder", Path()) / user_path(path)).resolve()
    if not found.is_file():
        raise ValueError(f"there is no file {found}. Paths are relative to the scenario file")
    return found


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=0), BeforeValidator(_number)]
Seconds = Annotated[float, Field(ge=0, le=1e10), BeforeValidator(_seconds)]
Period = Annotated[float, Field(ge=1e-6, le=1e10), BeforeValidator(_seconds)]
Offset = Annotated[float, Field(allow_inf_nan=True), BeforeValidator(_offset), AfterValidator(_finite_or_off)]
Name = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True), AfterValidator(_composed)]
InputFile = Annotated[Path, AfterValidator(_input_file)]


class Lasting(Spec):
    """A block that holds from `start` until `end`, or to the end of the run."""

    start: Seconds = 0.0
    end: Seconds | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end_s <= self.start:
            raise ValueError("end must come after start")
        return self

    @property
    def end_s(self) -> float:
        return math.inf if self.end is None else self.end
