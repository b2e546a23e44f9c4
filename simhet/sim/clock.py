"""A simulation's own time, on a SimPy environment that it may share, and the order within one instant."""

import math

import simpy
from simpy.events import EventPriority

# What happens at one instant happens in this order. The record interval closes before it all. Afterwards,
# when time moves on, the instant settles once: the UEs are handed over, and then the powers are solved.
PAUSE = EventPriority(-1)  # `Simulation.run` returns
TIMERS = EventPriority(0)  # outages begin and end, waking cells start to serve, times to trigger run out
TRAFFIC = EventPriority(1)  # UEs arrive, change, move and leave; SimPy's own events are here too
HOST = EventPriority(2)  # `Simulation.after_traffic` comes
CONTROL = EventPriority(3)  # the controller decides, and decisions take effect
GUARD = EventPriority(4)  # the guard looks at what is left
WATCH = EventPriority(5)  # a window takes its sample, and overload is announced


class Signal(simpy.Event):
    """An event that has a place within its instant."""

    def __init__(self, env: simpy.Environment, priority: EventPriority) -> None:
        self.env, self.callbacks, self._priority = env, [], priority

    def come_in(self, delay_s: float) -> "Signal":
        self._ok, self._value = True, None
        self.env.schedule(self, self._priority, delay_s)
        return self

    def come_at(self, env_s: float) -> "Signal":
        """Exactly at this time of the environment, or else now."""
        now_s = self.env.now
        delay_s = env_s - now_s if env_s > now_s else 0.0
        if delay_s and now_s + delay_s != env_s:  # SimPy adds the delay back, and may round
            delay_s = math.nextafter(delay_s, math.inf if now_s + delay_s < env_s else 0)
        return self.come_in(delay_s)


class Clock:
    """Seconds since the simulation was made, up to its duration."""

    def __init__(self, env: simpy.Environment, duration_s: float) -> None:
        self.env, self.start_s = env, env.now
        # A host clock far from 0, such as Unix time, has fewer digits left than a nanosecond needs.
        noise_s = 4 * math.ulp(abs(self.start_s) + duration_s) if self.start_s else 1e-9
        self._ticks_per_s = 10.0 ** min(9, math.floor(-math.log10(noise_s)))
        self.duration_s = self.rounded_s(duration_s)
        self._env_s, self._now_s = self.start_s, 0.0
        self.alarm(self.duration_s, PAUSE)  # so that a bare env.run() reaches the end

    @property
    def now_s(self) -> float:
        env_s = self.env.now
        if env_s != self._env_s:
            self._env_s = env_s
            self._now_s = min(self.rounded_s(env_s - self.start_s), self.duration_s)
        return self._now_s

    def rounded_s(self, time_s: float) -> float:
        """To the nanosecond, so that 3 × 0.1 s and 0.3 s are one instant."""
        return round(time_s * self._ticks_per_s) / self._ticks_per_s

    def at(self, time_s: float, priority: EventPriority = TRAFFIC) -> simpy.Event:
        """An event at `time_s`. From the end on it never comes, so every process stops there by itself."""
        if time_s < self.duration_s and (time_s := self.rounded_s(time_s)) < self.duration_s:
            return self.alarm(time_s, priority)
        return self.env.event()

    def alarm(self, time_s: float, priority: EventPriority) -> simpy.Event:
        """An event that lands exactly on a rounded time."""
        return Signal(self.env, priority).come_at(self.start_s + time_s)
