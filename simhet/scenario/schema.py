"""The scenario: the description of a run, apart from any run of it."""

import contextlib
import math
import os
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal

import numpy as np
import yaml
from pydantic import BaseModel, BeforeValidator, ValidationInfo, model_validator

from simhet.errors import InputError
from simhet.scenario.baseline import listed_changes, refuse_other_ues, with_found_paths
from simhet.scenario.changes import changed
from simhet.scenario.control import ControllerSpec, Tso
from simhet.scenario.network import NetworkSpec
from simhet.scenario.operation import HandoverSpec, OutageSpec, PowerSpec, TrackingPower
from simhet.scenario.path_loss import PythonPathLoss, function_name
from simhet.scenario.radio import RadioSpec
from simhet.scenario.record import RecordSpec
from simhet.scenario.site_power import SitePowerSpec
from simhet.scenario.start import Start, start_text
from simhet.scenario.tariff import TariffSpec
from simhet.scenario.traffic import PoissonTraffic, TrafficSpec
from simhet.spec import Count, Period, Spec, keys_of, validated


class Scenario(Spec):
    """A validated scenario, with times in seconds and absolute paths. `simhet.load_scenario` makes one."""

    seed: Count = 1
    duration: Period = 3600.0
    start: Start | None = None  # the date and time at time 0
    clock: Literal["local", "elapsed"] | None = None  # whether times of day follow `start`, or time 0
    network: NetworkSpec = NetworkSpec()
    radio: RadioSpec = RadioSpec()
    traffic: TrafficSpec = PoissonTraffic()
    power: PowerSpec = TrackingPower()
    controller: ControllerSpec = Tso()
    admission: Literal["degrade", "block"] = "degrade"
    handover: HandoverSpec = HandoverSpec()
    site_power: SitePowerSpec = SitePowerSpec()
    outages: tuple[OutageSpec, ...] = ()
    record: RecordSpec = RecordSpec()
    tariff: TariffSpec | None = None
    baseline: Annotated[dict[str, Any] | None, BeforeValidator(listed_changes)] = None

    @model_validator(mode="after")
    def _usable_baseline(self, info: ValidationInfo) -> "Scenario":
        if self.baseline and not (info.context or {}).get("stored"):
            try:
                other = self._changed_to_baseline(only_given=True, **info.context or {})
                refuse_other_ues(self, other)
            except ValueError as error:
                raise ValueError(f"baseline: {error}") from None
            self.baseline.update(with_found_paths(self.baseline, other))
        return self

    @property
    def currency(self) -> str | None:
        return self.tariff.currency if self.tariff else None

    def baseline_scenario(self) -> "Scenario":
        """This scenario with the changes of its `baseline` made."""
        return self._changed_to_baseline(only_given=True, stored=True)

    def to_yaml(self) -> str:
        """The scenario with every default written out. It loads back as the same scenario."""
        return as_yaml(keys_of(self) | {"baseline": self._stored_baseline()})

    def _changed_to_baseline(self, only_given: bool, **context: Any) -> "Scenario":
        keys = keys_of(self, only_given) | {"baseline": None}
        return validated(Scenario, changed(keys, self.baseline or {}), "", **context)

    def _stored_baseline(self) -> dict[str, Any] | None:
        """A change of kind brings other defaults. Beside written-out ones, only whole blocks can say that."""
        if not self.baseline:
            return None
        meant = keys_of(self.baseline_scenario())
        with contextlib.suppress(InputError):
            if keys_of(self._changed_to_baseline(only_given=False, stored=True)) == meant:
                return self.baseline
        return {block: meant[block] for block in (key.partition(".")[0] for key in self.baseline)}


def as_yaml(keys: dict[str, Any], folder: Path | None = None) -> str:
    """A scenario's keys. With the `folder` that it will be kept in, its paths start there."""
    plain = _plain(keys, "scenario", folder)
    return yaml.safe_dump(plain, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)


def _plain(value: Any, where: str, folder: Path | None) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {
            key: _plain(value[key], f"{where}.{key}", folder)
            for key in sorted(value, key=lambda key: key != "kind")
        }
    if isinstance(value, list | tuple):
        return [_plain(item, where, folder) for item in value]
    if isinstance(value, datetime):
        return start_text(value)
    if isinstance(value, PurePath):
        near = folder is not None and value.anchor == folder.resolve().anchor
        return os.path.relpath(value, folder.resolve()) if folder and near else str(value)
    if callable(value):
        return function_name(value)
    if type(value) not in yaml.SafeDumper.yaml_representers:
        raise InputError(
            f"{where} is {value!r:.60}, which cannot be stored. Give numbers, text, lists or dicts."
        )
    return "off" if value == -math.inf else value


def input_files(block: Any) -> Iterator[Path]:
    """Every file that a scenario, or a block of one, names."""
    if isinstance(block, Path):
        yield block
    elif isinstance(block, BaseModel | dict):
        for value in dict(block).values():
            yield from input_files(value)
    elif isinstance(block, tuple) and block and not isinstance(block[0], str | float):
        for value in block:
            yield from input_files(value)


def python_functions(scenario: Scenario) -> list[Any]:
    """The functions that a program has put into a scenario."""
    models = [scenario.radio.path_loss, *(tier.path_loss for _, tier in scenario.network.tiers)]
    return [model.function for model in models if isinstance(model, PythonPathLoss)]
