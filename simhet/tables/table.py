"""A table that has been read for a format: which column holds what."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from simhet.errors import InputError
from simhet.tables import numbers
from simhet.tables.header import plain
from simhet.tables.numeric import NumericGrid
from simhet.tables.report import FileReport, Unclear, guessing
from simhet.tables.roles import Likeness, Role, Roles, as_role
from simhet.tables.units import Unit
from simhet.tables.words import UNKNOWN, heading


@dataclass
class Table(NumericGrid):
    """A format asks `find` or `need` for a role's column, and calls `doubt` if it does without one."""

    roles: Roles = field(default_factory=dict)
    composed: set[int] = field(default_factory=set)  # columns whose values were made from several
    _used: dict[str, int] = field(default_factory=dict)

    @property
    def used(self) -> Mapping[str, int]:
        """The columns that have been read, by what they were read as."""
        return self._used

    def use(self, role: str, column: int | None) -> int | None:
        """Note the column that is read for a role, or that none is, and return it."""
        if column is None:
            self._used.pop(role, None)
        else:
            self._used[role] = column
        return column

    def role(self, name: str) -> Role:
        return as_role(self.roles[name])

    def find(self, role: str, *, first: bool = False, by_words: bool = True) -> int | None:
        """The column that `columns` gives for a role, or with a usual name, or whose words leave no doubt.

        Several usual names are an error, unless `first` says to take the earliest in the role's list.
        """
        if role in self.file.columns:
            found = [self._stated[role]] if role in self._stated else []
        elif role in self.used:
            found = [self.used[role]]
        else:
            found = self._usual([role, *self.role(role).names.split()], first)
            found = found or self._by_words_or_weak_name(role, first, by_words)
        if len(found) > 1:
            raise guessing(self.several(found, f"columns.{role}"), columns={role: self.key(found[0])})
        return self.use(role, found[0]) if found else None

    def need(self, role: str, *, first: bool = False) -> int:
        if (column := self.find(role, first=first)) is None:
            raise self.lacks(role, self.likely(role))
        return column

    def one_of(self, roles: list[str]) -> str | None:
        """Of roles that say one thing in different ways: the one that `columns` names, or the first found."""
        stated = [role for role in roles if self.file.columns.get(role)]
        if len(stated) > 1:
            raise InputError(f"{self.file.label}: columns has both {stated[0]} and {stated[1]}. Keep one.")
        tries = ((role, by_words) for by_words in (False, True) for role in stated or roles)
        return next(
            (role for role, by_words in tries if self.find(role, by_words=by_words) is not None), None
        )

    def present(self, roles: list[str], *, by_words: bool = True) -> list[str]:
        """The roles that have a column by name or, if none has, by words. None is marked as used."""
        before = set(self.used)
        found = [role for role in roles if self.find(role, by_words=False) is not None]
        if by_words and not found:
            found = [role for role in roles if self.find(role) is not None]
        for role in set(found) - before:
            self.use(role, None)
        return found

    def look_alikes(self, role: str) -> dict[int, Likeness]:
        """The free columns whose words, unit and values suit a role, best first."""
        wanted, found = self.role(role), {}
        others = (f"{name} {as_role(other).names}" for name, other in self.roles.items() if name != role)
        reserved = set(map(plain, " ".join(others).split()))
        taken = {*self.used.values(), *self._stated.values()}
        for column, name in enumerate(self.names if len(self) and (wanted.means or wanted.maybe) else ()):
            if column in taken or plain(name) in reserved:
                continue
            likeness = wanted.likeness(name, self._first_unit(column))
            if likeness and (share := self._share_that_fits(column, wanted)) is not None:
                found[column] = likeness._replace(doubtful=likeness.doubtful or share <= 0.5)
        return dict(sorted(found.items(), key=lambda item: item[1]))

    def strangers(self) -> list[int]:
        """The unused columns whose headings say nothing that is known."""
        return [at for at in self.unused() if heading(self.names[at]) == ({UNKNOWN}, None)]

    def doubt(self, role: str, what: str, instead: str, among: Iterable[int] | None = None) -> bool:
        """Warn if a role has no column while an unused one looks like it, and say whether that was so."""
        if role in self.used or role in self.file.columns:
            return False
        titles = [self.title(column) for column in (self.look_alikes(role) if among is None else among)][:4]
        if titles:
            subject = f"column {titles[0]} is" if len(titles) == 1 else f"columns {', '.join(titles)} are"
            lines = " or ".join(f"{{{role}: {title}}}" for title in titles)
            self.warn(
                f"{subject} not used, so {instead}. If {'it' if len(titles) == 1 else 'one'} holds {what}, "
                f"set columns: {lines}. If not, set {{{role}: null}}."
            )
        return bool(titles)

    def likely(self, role: str) -> str:
        """The settings of `columns` that may give a role its column."""
        settings = [f"{{{role}: {self.title(column)}}}" for column in self.look_alikes(role)]
        return " or ".join(settings[:4]) or f"{{{role}: …}}"

    def lacks(self, what: str, example: str) -> InputError:
        return InputError(
            f"{self.file.label} has no column for {what}. {self.listing()} "
            f"Say which to use, by name or position, with columns: {example}."
        )

    def role_numbers(self, role: str, *, allow_empty: bool = False) -> np.ndarray:
        """The numbers of a role's column, in its unit and within its bounds."""
        own = self.role(role)
        fix = f"Correct it, leave the row out with where, or set columns: {{{role}: null}}."
        column = self.need(role)
        try:
            return self.numbers(
                column,
                low=own.low,
                high=own.high,
                unit=own.unit,
                allow_empty=allow_empty,
                also_empty=own.none,
                fix=fix,
            )
        except Unclear:
            raise
        except InputError as error:
            raise guessing(error, columns={role: None}) from None

    def unused(self) -> list[int]:
        taken = {*self.used.values(), *(self.locate(key, "where") for key in self.file.where)}
        return [column for column in range(len(self.names)) if column not in taken]

    def report(self, start: str | None = None) -> FileReport:
        used = [f"{role} = {self.title(column)}" for role, column in self.used.items()]
        used += [f"where = {self.title(self.locate(key, 'where'))}" for key in self.file.where]
        reasons = "".join(f"; {count:,} left out by {reason}" for reason, count in self.left_out.items())
        facts = {
            "columns used": ", ".join(used),
            "columns not used": ", ".join(map(self.title, self.unused())) or "none",
            "rows kept": f"{len(self):,} of {len(self) + sum(self.left_out.values()):,}{reasons}",
        }
        keys = {
            role: self.key(column)
            for role, column in self.used.items()
            if role in self.roles and column not in self.composed
        }
        return FileReport(self.file.path, facts | self.facts, keys, start)

    @cached_property
    def _stated(self) -> dict[str, int]:
        return {role: self.locate(key, f"columns.{role}") for role, key in self.file.columns.items() if key}

    def _usual(self, names: list[str], first: bool) -> list[int]:
        groups = [[at for at in self.named(name) if at not in self._stated.values()] for name in names]
        if first or (groups and groups[0] and names[0] in self.roles):
            return next(filter(None, groups), [])
        return sorted(set().union(*groups))

    def _by_words_or_weak_name(self, role: str, first: bool, by_words: bool) -> list[int]:
        weak = self._usual(self.role(role).weak_names.split(), first)
        alike = self.look_alikes(role) if by_words else {}
        best = [at for at, own in alike.items() if not own.doubtful and own == min(alike.values())]
        if not best or (len(best) > 1 and not first):
            return weak
        if weak and best[0] not in weak:
            chosen = self.title(best[0])
            self.warn(
                f"column {chosen} is used for {role}, and {self.title(weak[0])} is not. "
                f"Set columns: {{{role}: {chosen}}} to confirm this, or name the other."
            )
        return best[:1]

    def _first_unit(self, column: int) -> Unit | None:
        """Quick, for the thousands of columns of a wide table."""
        return self.unit(column, rows=200 if len(self.names) < 200 else 1)

    def _share_that_fits(self, column: int, role: Role) -> float | None:
        """Of a column's values; None if they are not even of the role's kind."""
        if role.bounds:
            values = self.loose_numbers(column, role.unit)
            values = values[~np.isnan(values)]
            if not len(values):  # such as "120 gon" and "0/120/240", which cannot be read
                return 0.0 if self.matches(column, "[-+]?[0-9].*").any() else None
            return float(np.mean((values >= role.low) & (values <= role.high)))
        texts = [
            text for text in self.values[column].unique()[:1000].to_pylist() if not numbers.is_missing(text)
        ]
        return sum(map(role.holds or bool, texts)) / max(len(texts), 1) or None
