"""A simulation's own time on a SimPy environment that it may share."""

import math

import simpy
from simpy.events import NORMAL, EventPriority

# The order of things within one instant.
PAUSE, TRAFFIC, CONTROL, WATCH = EventPriority(-1), NORMAL, EventPriority(2), EventPriority(3)


def rounded_s(time_s: float) -> float:
    """To the nanosecond, so that 3 × 0.1 s and 0.3 s are one instant."""
    return round(time_s * 1e9) / 1e9


class Alarm(simpy.Event):
    """A timeout that has a place within its instant, and lands exactly on `env_s`."""

    def __init__(self, env: simpy.Environment, env_s: float, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        now_s = env.now
        delay_s = max(env_s - now_s, 0.0)
        if delay_s and now_s + delay_s != env_s:  # SimPy adds the delay back, and may round
            delay_s = math.nextafter(delay_s, math.inf if now_s + delay_s < env_s else 0)
        env.schedule(self, priority, delay_s)


class Clock:
    """Seconds since the simulation was made, up to its duration."""

    def __init__(self, env: simpy.Environment, duration_s: float) -> None:
        self.env, self.start_s = env, env.now
        # A host clock far from 0, such as Unix time, has fewer digits left than a nanosecond needs.
        noise_s = 4 * math.ulp(abs(self.start_s) + duration_s) if self.start_s else 1e-9
        self._ticks_per_s = 10.0 ** min(9, math.floor(-math.log10(noise_s)))
        self.duration_s = self.rounded_s(duration_s)
        Alarm(env, self.start_s + self.duration_s, PAUSE)  # so that a bare env.run() reaches the end

    @property
    def now_s(self) -> float:
        return min(self.rounded_s(self.env.now - self.start_s), self.duration_s)

    def rounded_s(self, time_s: float) -> float:
        return round(time_s * self._ticks_per_s) / self._ticks_per_s

    def at(self, time_s: float, priority: EventPriority = TRAFFIC) -> simpy.Event:
        """An event at `time_s`. From the end on it never comes, so every process stops there by itself."""
        if time_s < self.duration_s and (time_s := self.rounded_s(time_s)) < self.duration_s:
            return Alarm(self.env, self.start_s + time_s, priority)
        return self.env.event()
