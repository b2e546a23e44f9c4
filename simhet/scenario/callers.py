"""The keys of `traffic` that say what UEs ask for, how long they stay, and how they move."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from simhet.spec import Name, NonNegative, Period, Positive, Seconds, Spec, kinds
from simhet.traffic.callers import Callers
from simhet.traffic.movement import Mover

Kbps = Annotated[NonNegative, Field(le=1e9)]
Factor = Annotated[NonNegative, Field(le=1e6)]


def _in_order(speeds: tuple[float, float]) -> tuple[float, float]:
    if speeds[0] > speeds[1] or speeds[0] == 0 < speeds[1]:
        # With speeds down to 0, ever more UEs are stuck on endless legs, and the mean speed decays.
        raise ValueError("give one speed, or [lowest, highest] with the lowest above 0")
    return speeds


Speed = Annotated[NonNegative, Field(le=1000)]
Speeds = Annotated[
    tuple[Speed, Speed],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else (given, given)),
    AfterValidator(_in_order),
]


class RandomWaypointSpec(Spec):
    kind: Literal["random_waypoint"] = "random_waypoint"
    speed_mps: Speeds = (0.5, 1.5)  # uniform, for each leg
    pause: Seconds = 0.0
    step: Period = 1.0


MobilitySpec = Annotated[RandomWaypointSpec, kinds(RandomWaypointSpec)]


class Exponential(Spec):
    kind: Literal["exponential"] = "exponential"


class Lognormal(Spec):
    kind: Literal["lognormal"] = "lognormal"
    sigma: Annotated[Positive, Field(le=4)] = 1.0  # of the natural logarithm


class Fixed(Spec):
    kind: Literal["fixed"] = "fixed"


HoldingSpec = Annotated[Exponential | Lognormal | Fixed, kinds(Exponential, Lognormal, Fixed)]


def holding_sigma(spec: Exponential | Lognormal | Fixed) -> float | None:
    return spec.sigma if isinstance(spec, Lognormal) else 0.0 if isinstance(spec, Fixed) else None


class DemandChanges(Spec):
    """A call draws one of the levels when it arrives, and again at random times."""

    every: Period = 60.0  # on average
    levels: tuple[Factor, ...] = Field((0.5, 1.0, 1.5), min_length=1)  # multiples of demand_kbps


class DemandStep(Spec):
    """From this time on, all demands are `scale` times what they would be without any step."""

    at: Seconds
    scale: Factor


class StaticClass(Spec):
    """A kind of UE. What it leaves out is as in the traffic block."""

    name: Name
    share: Factor = 1.0  # of the UEs that are present, as a weight
    demand_kbps: Kbps | None = None
    demand_changes: DemandChanges | None = None
    speed_mps: Speeds | None = None


class PoissonClass(StaticClass):
    holding_time: Period | None = None
    holding: HoldingSpec | None = None


class Demands(Spec):
    """The keys that all kinds of traffic share, unless a table gives the demands."""

    kind: str
    demand_kbps: Kbps = 400.0
    demand_changes: DemandChanges | None = None
    demand_steps: tuple[DemandStep, ...] = ()

    @field_validator("demand_steps")
    @classmethod
    def _one_step_at_a_time(cls, steps: tuple[DemandStep, ...]) -> tuple[DemandStep, ...]:
        if len({step.at for step in steps}) < len(steps):
            raise ValueError("two steps have the same time. Keep one of them")
        return steps

    def of_class(self, own: Spec | None, key: str) -> Any:
        """A class's own setting, or else this block's."""
        value = getattr(own, key, None)
        return getattr(self, key) if value is None else value

    def callers(self, own: StaticClass | None, group: str, mover: Mover | None) -> Callers:
        steps = tuple(sorted((step.at, step.scale) for step in self.demand_steps))
        changes = self.of_class(own, "demand_changes")
        levels, change_s = (changes.levels, changes.every) if changes else ((1.0,), math.inf)
        return Callers(self.of_class(own, "demand_kbps") * 1e3, group, levels, change_s, steps, mover)
