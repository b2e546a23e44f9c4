"""The study file, and the grid of validated scenarios that it describes."""

import contextlib
import itertools
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError, field_validator

from simhet.disk import user_path
from simhet.errors import InputError, suggest
from simhet.scenario import yaml_text
from simhet.scenario.building import build
from simhet.scenario.changes import inside, spelled, without_clashes
from simhet.scenario.limits import MEMORY
from simhet.scenario.loading import bundled, changed_scenario, load_scenario, locate, source_files
from simhet.scenario.schema import Scenario
from simhet.spec import Count, Seconds, Spec, validated
from simhet.study.packing import Packed, is_from_python, name_of, pack

CASE = "case"  # the varied key whose values are blocks of changes, for keys that vary together
MAX_POINTS, MAX_RUNS = 10_000, 1_000_000

StudyLike = str | os.PathLike | Mapping[str, Any]


class Choice(NamedTuple):
    """One of the values of a varied key."""

    text: str  # its name, or else the value as it was written
    value: Any
    named: bool
    case: str = ""  # the name of the case that it is a setting of, if that has its own `vary`


def listed_choices(key: str, given: Any) -> list[Choice]:
    """From a list of values, or from a block that gives each a name."""
    named_blocks = isinstance(given, Mapping) and all(isinstance(value, Mapping) for value in given.values())
    if key == CASE and not named_blocks:
        raise ValueError("case needs a name for each block of changes, as in {low: {power.backoff_db: 10}}")
    if key == CASE and given:
        return [choice for name, block in given.items() for choice in _case_choices(spelled(name), block)]
    if isinstance(given, Mapping) and given:
        return [Choice(spelled(name), value, True) for name, value in given.items()]
    if isinstance(given, list | tuple | range) and given:
        own = [name_of(value) for value in given if is_from_python(value)]
        if len(set(own)) < len(own):
            raise ValueError(f"{key} has controllers of the same name. Give a block with a name for each")
        return [Choice(name_of(v) if is_from_python(v) else spelled(v), v, False) for v in given]
    raise ValueError(f"{key} needs a list of values, such as [a, b], or a block with a name for each")


def varied_choices(vary: Mapping[str, Any]) -> dict[str, list[Choice]]:
    if "seed" in vary:
        raise ValueError("seed cannot be varied. Set replications, which each take the next seed")
    plain = {
        str(key): given.tolist() if isinstance(given, np.ndarray) else given for key, given in vary.items()
    }
    return {key: listed_choices(key, given) for key, given in plain.items()}


def _case_choices(name: str, block: Mapping[str, Any]) -> list[Choice]:
    """A case is one choice, or one for each combination of its own `vary`."""
    if "vary" not in block:
        return [Choice(name, block, True)]
    common, choices = {str(key): value for key, value in block.items() if key != "vary"}, []
    try:
        if not (isinstance(block["vary"], Mapping) and block["vary"]):
            raise ValueError("vary needs keys and their values, as in {power.backoff_db: [3, 6]}")
        vary = varied_choices(block["vary"])
        if math.prod(map(len, vary.values())) > MAX_POINTS:
            raise ValueError(f"there are more than {MAX_POINTS:,} points. Vary fewer values")
        for each in itertools.product(*vary.values()):
            own = dict(zip(vary, each, strict=True))
            texts = [choice.text if choice.named else f"{key}={choice.text}" for key, choice in own.items()]
            changes = combined(common, {key: choice.value for key, choice in own.items()})
            choices.append(Choice(f"{name}: {', '.join(texts)}", changes, True, name))
    except (ValueError, InputError) as error:
        raise ValueError(f"in the case {name}, {str(error).rstrip('.')}") from None
    return choices


def describe(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={shown(value)}" for key, value in settings.items())


def shown(label: Any) -> str:
    return f"{label:.10g}" if isinstance(label, float) else spelled(label)


def combined(common: Mapping[str, Any], varied: Mapping[str, Any]) -> dict[str, Any]:
    """The changes of one point. A value that another would silently replace is refused."""
    changes = [(key, value) for key, value in varied.items() if key != CASE]
    changes += [(str(key), value) for key, value in varied.get(CASE, {}).items()]
    if both := common.keys() & dict(changes).keys():
        raise InputError(f"{min(both)} is both set and varied. Keep one.")
    return without_clashes((key, _packed(key, value)) for key, value in [*common.items(), *changes])


def _packed(key: str, value: Any) -> Any:
    return pack(value) if key == "controller" and is_from_python(value) else value


def labels(key: str, choices: list[Choice], tried: Mapping[str, Scenario]) -> dict[str, Any]:
    """What stands for each choice in the tables: a number if all are numbers or times, and else its text.

    `tried` has a scenario for each choice's text, which tells that 15min is 900.
    """
    texts = [choice.text for choice in choices]
    if not any(choice.named for choice in choices):
        for values in ([inside(tried[text], key) for text in texts], [choice.value for choice in choices]):
            if all(isinstance(value, int | float) for value in values):
                return dict(zip(texts, values, strict=True))
    return dict(zip(texts, texts, strict=True))


def kept_share(given: Any) -> float:
    """From 0.9 or "90%"."""
    with contextlib.suppress(ValueError):
        text = str(given).strip()
        if 0 < (share := float(text[:-1]) / 100 if text.endswith("%") else float(text)) <= 1:
            return share
    raise ValueError(f"{given} is not a share above 0 and up to 1. Write it as 0.9 or 90%")


class EqualService(Spec):
    """How methods are compared. A varied key that is neither the `method` nor in `per` is a knob."""

    method: str | None = None  # by default `case`, or else the first varied key
    keep: list[float] = Field(default=[0.9, 0.95], min_length=1)
    per: list[str] = Field(default_factory=list)

    @field_validator("keep", "per", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return list(given) if isinstance(given, list | tuple | np.ndarray) else [given]

    @field_validator("keep", mode="wrap")
    @classmethod
    def _shares(cls, given: Any, checked: Callable[[Any], list[float]]) -> list[float]:
        return checked(list(dict.fromkeys(map(kept_share, cls._one_or_several(given)))))

    def for_study(self, vary: Mapping[str, Any], baseline: Mapping[str, Any], where: str) -> "EqualService":
        """With its `method`, once the keys are found to fit the study."""
        method = self.method or (CASE if CASE in vary else next(iter(vary), CASE))
        for key in (method, *self.per):
            if key not in vary:
                raise InputError(f'{where}: "{key}" is not varied. {suggest(key, vary)}')
        if both := {*self.per} & {method, *baseline}:
            raise InputError(f"{where}: {min(both)} is in per, so neither method nor baseline can name it.")
        if free := [key for key in vary if key not in (*baseline, *self.per)]:
            example = spelled({**baseline} | {key: vary[key][0] for key in free})
            raise InputError(
                f"{where}: all settings need the same baseline, but it leaves {free[0]} open. Name one "
                f"point, as in baseline: {example}. To compare at each value instead, add per: {free[0]}."
            )
        return self.model_copy(update={"method": method})


class StudySpec(Spec):
    scenario: Any = Field(default_factory=dict)
    set: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, Any] = Field(default_factory=dict)
    replications: Annotated[Count, Field(ge=1)] = 1
    warm_up: Seconds = 0.0
    baseline: Any = None
    equal_service: EqualService | None = None

    @field_validator("scenario", "set", "vary", mode="before")
    @classmethod
    def _may_be_blank(cls, given: Any) -> Any:
        return {} if given is None else given

    @field_validator("vary")
    @classmethod
    def _choices(cls, vary: dict[str, Any]) -> dict[str, list[Choice]]:
        return varied_choices(vary)


@dataclass(frozen=True)
class Point:
    settings: dict[str, Any]  # the label of each varied key's value
    scenario: Scenario
    controller: Packed | None = None  # from Python: it decides in place of the scenario's


@dataclass(frozen=True)
class Grid:
    name: str
    vary: dict[str, list[Any]]  # each key's labels
    baseline: dict[str, Any]
    points: list[Point]
    replications: int
    warm_up_s: float
    memory_mb: float  # an estimate, for the largest run
    sources: list[Path]  # the scenario's own file, if it has one
    cases: dict[str, str]  # for each label of `case` that comes from a case's own `vary`, that case's name
    equal_service: dict[str, Any] | None


def load_grid(study: StudyLike, changes: Mapping[str, Any], replications: int | None) -> Grid:
    """Read a study, and build every point once, so that none turns out to be wrong after hours."""
    data, name, folder = _read(study)
    if not data.keys() & StudySpec.model_fields.keys():
        raise InputError(
            f"{name} is not a study. A study has `scenario:` with a scenario's name, and `vary:`."
        )
    spec = validated(StudySpec, data | ({} if replications is None else {"replications": replications}), name)
    size = math.prod(map(len, spec.vary.values()))
    if size > MAX_POINTS or size * spec.replications > MAX_RUNS:
        raise InputError(
            f"{name} has {size:,} points and {size * spec.replications:,} runs; the limits are "
            f"{MAX_POINTS:,} and {MAX_RUNS:,}. Vary fewer values, or lower replications."
        )
    (base, sources), common = _base(spec.scenario, name, folder), spec.set | dict(changes)
    base = base.model_copy(update={"baseline": None})  # the study has its own
    chosen = [dict(zip(spec.vary, each, strict=True)) for each in itertools.product(*spec.vary.values())]
    scenarios, controllers, memory_mb = [], [], 0.0
    for choices in chosen:
        where = describe({key: choice.text for key, choice in choices.items()})
        where = f"{name}, at {where}" if where else name
        settings = {key: choice.value for key, choice in choices.items()}
        try:
            own = combined(common, settings)
            controllers.append(own.pop("controller") if isinstance(own.get("controller"), Packed) else None)
            scenarios.append(changed_scenario(base, own, "", folder))
            if scenarios[-1].baseline:
                raise InputError(
                    "a study runs no scenario's baseline. Vary the key, and name the study's baseline."
                )
            _check_warm_up(scenarios[-1], spec.warm_up)
            memory_mb = max(memory_mb, build(scenarios[-1]).size.get(MEMORY, 0))
        except InputError as error:
            nested = [
                f"{key}.{c.text}" for key, c in choices.items() if c.named and isinstance(c.value, list)
            ]
            hint = f" To vary a key inside a block, write it with a dot: {nested[0]}." if nested else ""
            raise InputError(f"{where}: {error}{hint}") from None

    label = {}  # by key, and then by the text of the choice
    for key in spec.vary:
        tried = {choices[key].text: scenario for choices, scenario in zip(chosen, scenarios, strict=True)}
        label[key] = labels(key, spec.vary[key], tried)
        if len(set(label[key].values())) < len(spec.vary[key]):
            raise InputError(f"{name}, vary: {key} has the same value twice. Keep one.")
    points = [
        Point({key: label[key][choice.text] for key, choice in choices.items()}, scenario, controller)
        for choices, scenario, controller in zip(chosen, scenarios, controllers, strict=True)
    ]
    vary = {key: list(by_text.values()) for key, by_text in label.items()}
    baseline = named_baseline(spec.baseline, label, f"{name}, baseline")
    cases = {choice.text: choice.case for choice in spec.vary.get(CASE, ()) if choice.case}
    equal = None
    if spec.equal_service:
        equal = dict(spec.equal_service.for_study(vary, baseline, f"{name}, equal_service"))
    return Grid(
        name, vary, baseline, points, spec.replications, spec.warm_up, memory_mb, sources, cases, equal
    )


def named_baseline(given: Any, label: dict[str, dict[str, Any]], where: str) -> dict[str, Any]:
    """Labels for some of the varied keys, from a block of them, from one value, or else the very first."""
    if given is None:
        return {key: next(iter(label[key].values())) for key in list(label)[:1]}

    def matches(key: str, value: Any) -> list[Any]:
        if isinstance(value, str) and not any(value in texts for texts in label.values()):
            with contextlib.suppress(ValidationError):  # a time stands in the tables as its seconds
                value = TypeAdapter(Seconds).validate_python(value)
        return [own for text, own in label[key].items() if text == spelled(value) or own == value]

    if not isinstance(given, Mapping):
        keys = [key for key in label if matches(key, given)]
        if len(keys) > 1:
            raise InputError(
                f"{where}: several keys have this value. Name one, as in {{{keys[0]}: {given}}}."
            )
        if not keys:
            texts = itertools.chain(*label.values())
            raise InputError(f'{where}: "{given}" is not among the varied values. {suggest(given, texts)}')
        given = {keys[0]: given}
    for key, value in given.items():
        if key not in label:
            raise InputError(f'{where}: "{key}" is not varied. {suggest(key, label)}')
        if not matches(key, value):
            raise InputError(f'{where}: {key} is never "{value}". {suggest(value, label[key])}')
    return {key: matches(key, value)[0] for key, value in given.items()}


def _read(study: StudyLike) -> tuple[dict[str, Any], str, Path]:
    """A study's keys, its name, and the folder at which its paths start."""
    if isinstance(study, Mapping):
        return dict(study), "study", Path.cwd()
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"A study is a bundled name, a path or a dict, not {study!r:.60}.")
    choices = bundled("studies")
    path = locate(study, choices)
    return yaml_text.read(path), path.name, Path.cwd() if path in choices.values() else path.parent


def _base(scenario: Any, name: str, folder: Path) -> tuple[Scenario, list[Path]]:
    if isinstance(scenario, Mapping):
        if is_from_python(scenario.get("controller")):
            raise InputError(f"{name}, scenario: a controller from Python belongs in set or vary. Move it.")
        return changed_scenario(dict(scenario), {}, f"{name}, scenario", folder), []
    if isinstance(scenario, str | os.PathLike):
        beside = user_path(folder / user_path(scenario))
        if beside.is_file():
            scenario = beside
        elif str(scenario) not in bundled():
            raise InputError(
                f"{name}, scenario: there is no file {beside}, and nothing of that name is bundled. "
                + suggest(scenario, bundled())
            )
    try:
        return load_scenario(scenario), source_files(scenario)
    except InputError as error:
        raise InputError(f"{name}, scenario: {error}") from None


def _check_warm_up(scenario: Scenario, warm_up_s: float) -> None:
    if warm_up_s >= scenario.duration:
        raise InputError(
            f"warm_up, {warm_up_s:g} s, leaves nothing of the duration, {scenario.duration:g} s. Shorten it."
        )
    if abs(math.remainder(warm_up_s, scenario.record.interval)) > 1e-9:
        raise InputError(
            f"warm_up, {warm_up_s:g} s, must be a multiple of record.interval, "
            f"{scenario.record.interval:g} s. Change one of them."
        )
