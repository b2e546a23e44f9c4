"""`make_plan`: search on some drops, pick a point on others, and judge the written files on other days."""

import os
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from simhet.disk import user_path
from simhet.errors import InputError
from simhet.planning import findings, notes, rule
from simhet.planning.cases import is_twin, list_cases, present_operation
from simhet.planning.curve import Curve, Point
from simhet.planning.drops import take_drop
from simhet.planning.findings import ALL_LEVERS, RULE, SLEEP_ALONE
from simhet.planning.jobs import Jobs, open_jobs
from simhet.planning.ladder import Settings
from simhet.planning.periods import WEEKEND, find_periods
from simhet.planning.plan import Plan
from simhet.planning.promise import Judge
from simhet.planning.replays import SCHEDULE, THRESHOLDS, File
from simhet.planning.schedules import Freedom, Levers, ScheduleSearch, schedule_table
from simhet.planning.trials import try_schedules, tso_rungs, tso_saving
from simhet.planning.twins import bare_parts, is_assumed
from simhet.planning.wishes import LEVERS, Wishes
from simhet.radio.covering import covering_cells
from simhet.scenario.building import build
from simhet.scenario.homes import Progress, silent
from simhet.scenario.loading import ScenarioLike, load_scenario
from simhet.scenario.schema import Scenario
from simhet.search.levels import OFF
from simhet.spec import validated

DROPS, SEARCH, TRIALS, REPLAYS = 0.08, 0.3, 0.22, 0.4  # shares of the work, roughly


def make_plan(
    scenario: ScenarioLike,
    keep: float | str | None = None,
    levers: Sequence[str] | str = LEVERS,
    *,
    floor_mbps: float | None = None,
    switches: int = 4,
    barred: Sequence[str] | str = (),
    awake: Sequence[str] | str = (),
    workers: int | None = None,
    scheduler: str | None = None,
    resume: str | os.PathLike | None = None,
    progress: Progress | None = None,
) -> Plan:
    """The schedule and the thresholds that save most, while users keep a share of their download rate.

    Args:
        keep: that share, of both the mean and the 5th percentile in the present operation. By default 90%.
        levers: which of "sleep", "offsets" and "backoff" the schedule may use.
        floor_mbps: in place of `keep`, the least that the 5th percentile may be.
        switches: how often a radio may sleep or wake in one day.
        barred: parts of the day in which nothing sleeps or changes, such as "07:00-09:00".
        awake: the cells or carriers that never sleep.
        workers, scheduler: as for `run_study`. They do not change the plan.
        resume: a folder that keeps finished work until the plan is saved there.
        progress: is called now and then with the share that is done.
    """
    asked = {"keep": keep, "floor_mbps": floor_mbps, "levers": levers, "switches": switches}
    wishes = validated(Wishes, asked | {"barred": barred, "awake": awake}, "")
    given, report = load_scenario(scenario), progress or silent
    folder = None if resume is None else user_path(resume)
    planner = Planner(given, wishes)
    with open_jobs(given, wishes, workers, scheduler, folder, report) as jobs:
        plan = planner.plan(jobs)
    report(1.0)
    return plan


class Planner:
    def __init__(self, scenario: Scenario, wishes: Wishes) -> None:
        self.scenario, self.wishes, self.present = scenario, wishes, present_operation(scenario)
        self.built = build(self.present)
        cells, first_db = self.built.parts.cells, self.built.parts.offsets_db
        usual_db = self.built.parts.cell_arrays.spread(np.where(first_db == OFF, 0.0, first_db))
        self.freedom = Freedom(
            cells, usual_db, wishes.stay_awake(cells), wishes.switches, not is_twin(scenario)
        )
        self.lever_notes: list[str] = []
        self.levers = self._usable_levers()
        self.choices: dict[str, Levers] = {SLEEP_ALONE: ("sleep",)} if "sleep" in self.levers else {}
        self.choices |= {ALL_LEVERS: self.levers} if self.levers != ("sleep",) else {}

    def plan(self, jobs: Jobs) -> Plan:
        self.jobs = jobs
        self.cases = list_cases(self.scenario, len(self.freedom.cells), self.built.size["UEs at the peak"])
        curves = self._curves()
        judge = Judge(self.cases, self.wishes, jobs, REPLAYS / (len(self.cases.judging) * (2 + len(curves))))
        judged = {name: judge.best(curve, self._schedule) for name, curve in curves.items()}
        if SLEEP_ALONE in curves:
            judged = {RULE: judge.best(curves[SLEEP_ALONE], self._thresholds)} | judged
        chosen = max((judged[name] for name in curves), key=lambda own: own.promise.saving_share)
        choice = next(number for number, name in enumerate(curves) if judged[name] is chosen)
        others = [number for number, own in enumerate(self.cases.variants) if not own.binding]
        after = judge.replays(others, chosen.file) if chosen.point else judge.before
        assumptions = findings.assumptions(self.cases.variants, chosen, after, judge.before)
        tso = sum(case.weight * trial.tso for case, trial in zip(self.cases.trying, self.trials, strict=True))
        return Plan(
            scenario=self.present,
            wishes=self.wishes,
            levers=self.levers,
            promise=chosen.promise,
            schedule=chosen.file.rows,
            thresholds=(judged[RULE].file if RULE in judged else self._thresholds(None)).rows,
            range=findings.ranges(assumptions, chosen),
            month=findings.month(assumptions, chosen),
            choices=findings.choices(judged, chosen),
            curve=findings.curves(curves),
            asleep=findings.asleep(self._week(chosen.point), self.freedom.cells),
            cells=findings.cells(chosen.point, choice, self.trials, self.cases.trying, self.freedom.cells),
            hours=findings.hours(chosen),
            assumptions=assumptions,
            tso_saving_share=tso_saving(np.asarray(tso), chosen.pooled.kept_share),
            notes=[
                *notes.on_outcome(chosen, judged.get(RULE), self.wishes),
                *notes.on_files(chosen, judged.get(RULE), self.trials),
                *self.lever_notes,
                *notes.on_days(self.scenario, self.cases, self.trials),
            ],
        )

    def _usable_levers(self) -> Levers:
        levers = tuple(lever for lever in LEVERS if lever in self.wishes.levers)
        barred = {}
        if is_assumed(self.scenario):
            barred["The twin's sites are assumed, so only sleep is offered."] = {"offsets", "backoff"}
        if self.present.power.backoff_db != 0:
            barred["The cells already lower their own power, so the plan sets no back-offs."] = {"backoff"}
        if not self.freedom.cells.tunable.any():
            why = "No cell can sleep or take an offset. Give a carrier role: capacity in radio.carriers."
            barred[why] = {"sleep", "offsets"}
        for why, lost in barred.items():
            if lost & {*levers}:
                self.lever_notes.append(why)
                levers = tuple(lever for lever in levers if lever not in lost)
        if not levers:
            raise InputError(f"None of the levers can be used. {' '.join(self.lever_notes)}")
        return levers

    def _curves(self) -> dict[str, Curve]:
        """Search, and try what is found."""
        cases, jobs, choices = self.cases, self.jobs, list(self.choices.values())
        drops = jobs.run(
            take_drop, [(case.scenario,) for case in cases.choosing], DROPS / len(cases.choosing)
        )
        if not any(len(drop.home) for drop in drops):
            raise InputError("No cell serves any traffic, so there is nothing to plan by. Check traffic.")
        self.periods = find_periods(drops, np.isin(range(24), self.wishes.barred))
        cells = [bare_parts(case.scenario).cell_arrays for case in cases.choosing]
        search = ScheduleSearch(
            self.freedom, self.periods, drops, [case.variant for case in cases.choosing], cells
        )
        found = search.run(choices, jobs, SEARCH)
        shared = found, choices, self.periods, tso_rungs(self.freedom, self.levers, search.prices_w)
        arguments = [(case.scenario, *shared) for case in cases.trying]
        self.trials = jobs.run(try_schedules, arguments, TRIALS / len(arguments))
        known = found, self.trials, cases.trying, self.periods, self.freedom, self.wishes
        return {name: Curve.of(choice, *known) for choice, name in enumerate(self.choices)}

    def _week(self, point: Point | None) -> Settings:
        """(hours of the week, cells). With no point, those that may sleep do so as mostly at present."""
        if point:
            return point.settings.at(self.periods.of_hour)
        week, every_hour = self.freedom.unchanged(7 * 24), np.arange(7 * 24)
        hour = np.concatenate([trial.hour for trial in self.trials])
        asleep = np.concatenate([trial.asleep for trial in self.trials])
        for own in every_hour:
            same_time = hour % 24 == own % 24
            alike = same_time & (WEEKEND[hour] == WEEKEND[own])
            seen = asleep[alike if alike.any() else same_time]
            week.offset_db[own, 2 * seen.sum(axis=0) > len(seen)] = OFF
        awake = np.isin(every_hour % 24, self.wishes.barred)[:, None] | self.freedom.stays_awake
        np.copyto(week.offset_db, self.freedom.usual_db, where=awake)
        return week

    def _schedule(self, point: Point | None) -> File:
        week = self._week(point)
        backs_off = bool(week.backoff_db.any()) or not self.freedom.cells.tunable.any()
        return File(SCHEDULE, schedule_table(week, self.freedom.cells, backs_off))

    def _thresholds(self, point: Point | None) -> File:
        rows = rule.thresholds_table(point, self.trials, self.periods, self.freedom, self._covering)
        return File(THRESHOLDS, rows)

    @cached_property
    def _covering(self) -> np.ndarray:
        parts = self.built.parts
        return covering_cells(self.built.layout, parts.channel, parts.cell_arrays.least_gain_db)
