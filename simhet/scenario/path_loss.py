"""The `path_loss` blocks: each model's keys, and the range in which it holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field

from simhet.errors import InputError
from simhet.inputs.links import LinksFile
from simhet.radio import path_loss as models
from simhet.radio.path_loss import PathLoss
from simhet.scenario.plugins import Plugin
from simhet.spec import NonNegative, Positive, Spec, kinds

Ranges = dict[str, tuple[float, float]]  # of "carrier" (MHz), and "mast", "UE" and "distance" (m)


@dataclass(frozen=True)
class Link:
    """What a model may depend on besides distance."""

    carrier_mhz: float
    height_m: np.ndarray  # of the model's cells
    ue_height_m: float


class Model(Spec):
    kind: str

    def ranges(self, carrier_mhz: float) -> Ranges:
        return {}


class Hata(Model):
    """Okumura-Hata up to 1,500 MHz, and COST-231 Hata above."""

    kind: Literal["hata"] = "hata"
    environment: Literal["large_city", "medium_city", "suburban", "open"] = "medium_city"

    def is_cost231(self, carrier_mhz: float) -> bool:
        return carrier_mhz > 1500

    def ranges(self, carrier_mhz: float) -> Ranges:
        # COST 231 has no term for open land, so Hata's is used past its band.
        high = self.is_cost231(carrier_mhz) and self.environment != "open"
        carrier = (1500, 2000) if high else (150, 1500)
        return {"carrier": carrier, "mast": (30, 200), "UE": (1, 10), "distance": (1000, 20_000)}

    def build(self, link: Link) -> PathLoss:
        cost231 = self.is_cost231(link.carrier_mhz)
        return models.hata(link.carrier_mhz, link.height_m, link.ue_height_m, self.environment, cost231)


class Cost231Hata(Hata):
    kind: Literal["cost231_hata"] = "cost231_hata"  # type: ignore[assignment]

    def is_cost231(self, carrier_mhz: float) -> bool:
        return True

    def ranges(self, carrier_mhz: float) -> Ranges:
        paper: Ranges = {"distance": (0, 20_000)} if self.environment == "medium_city" else {}
        return super().ranges(carrier_mhz) | paper  # the paper uses this model on short links


class Tr36814Macro(Model):
    kind: Literal["tr36814_macro"] = "tr36814_macro"

    def ranges(self, carrier_mhz: float) -> Ranges:
        return {"carrier": (2000, 2000)}

    def build(self, link: Link) -> PathLoss:
        return models.LogDistance.of(128.1, 37.6)


class Tr36814Pico(Tr36814Macro):
    kind: Literal["tr36814_pico"] = "tr36814_pico"  # type: ignore[assignment]

    def build(self, link: Link) -> PathLoss:
        return models.LogDistance.of(140.7, 36.7)


class Tr38901Uma(Model):
    kind: Literal["tr38901_uma"] = "tr38901_uma"
    line_of_sight: bool | None = None  # by default at random, with the standard's probability

    def ranges(self, carrier_mhz: float) -> Ranges:
        mast_m = 25 if self.kind == "tr38901_uma" else 10
        return {"carrier": (500, 100_000), "mast": (mast_m, mast_m), "UE": (1.5, 13), "distance": (10, 5000)}

    def build(self, link: Link) -> PathLoss:
        macro = self.kind == "tr38901_uma"
        return models.Urban.of(
            macro, link.carrier_mhz / 1000, link.height_m, link.ue_height_m, self.line_of_sight
        )


class Tr38901Umi(Tr38901Uma):
    kind: Literal["tr38901_umi"] = "tr38901_umi"  # type: ignore[assignment]


class Tr38901Rma(Tr38901Uma):
    kind: Literal["tr38901_rma"] = "tr38901_rma"  # type: ignore[assignment]

    def ranges(self, carrier_mhz: float) -> Ranges:
        reach_m = 10_000 if self.line_of_sight else 5000
        return {"carrier": (500, 30_000), "mast": (10, 150), "UE": (1, 10), "distance": (10, reach_m)}

    def build(self, link: Link) -> PathLoss:
        return models.Rural.of(link.carrier_mhz / 1000, link.height_m, link.ue_height_m, self.line_of_sight)


class LogDistance(Model):
    """loss = `loss_db` + 10 × `exponent` × log10(distance / `at_m`)"""

    kind: Literal["log_distance"] = "log_distance"
    exponent: Annotated[Positive, Field(le=10)] = 3.5
    at_m: Annotated[Positive, Field(ge=0.01, le=1e6)] = 1.0
    loss_db: Annotated[NonNegative, Field(le=300)] | None = None  # by default that of free space

    def build(self, link: Link) -> PathLoss:
        free_db = 20 * math.log10(4 * math.pi * self.at_m * link.carrier_mhz / 299.792458)
        loss_db, slope_db = free_db if self.loss_db is None else self.loss_db, 10 * self.exponent
        return models.LogDistance.of(loss_db + slope_db * math.log10(1000 / self.at_m), slope_db)


class PythonPathLoss(Model):
    """A function that a program passed in. A stored scenario has only its name."""

    kind: Literal["python"] = "python"
    function: Callable[..., Any] | str

    def build(self, link: Link) -> PathLoss:
        if isinstance(self.function, str):
            raise InputError(
                f'path_loss names the Python function "{self.function}", but a scenario file runs no code. '
                "Pass the function itself from Python, or install it as a plug-in."
            )
        return models.OwnFunction(
            self.function, function_name(self.function), link.height_m, link.carrier_mhz
        )


class PathLossPlugin(Plugin, Model):
    group = "simhet.path_loss"

    def build(self, link: Link) -> PathLoss:
        return models.OwnFunction(self.make(), self.kind, link.height_m, link.carrier_mhz)


class MeasuredLinks(LinksFile):
    """A table of links, for all cells."""

    kind: Literal["file"] = "file"


def function_name(function: Any) -> str:
    return getattr(function, "__qualname__", type(function).__name__)


def _function_as_block(given: Any) -> Any:
    return {"kind": "python", "function": given} if callable(given) else given


AnyModel = (
    Cost231Hata
    | Hata
    | Tr36814Macro
    | Tr36814Pico
    | Tr38901Uma
    | Tr38901Umi
    | Tr38901Rma
    | LogDistance
    | PythonPathLoss
    | PathLossPlugin
)
_MODELS = [model for model in get_args(AnyModel) if model is not PathLossPlugin]
ModelSpec = Annotated[AnyModel, kinds(*_MODELS, plugin=PathLossPlugin), BeforeValidator(_function_as_block)]
PathLossSpec = Annotated[
    AnyModel | MeasuredLinks,
    kinds(*_MODELS, MeasuredLinks, plugin=PathLossPlugin),
    BeforeValidator(_function_as_block),
]
