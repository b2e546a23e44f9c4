"""Users' own parts: registered by an installed package, and named by their `kind` in a scenario."""

import functools
import inspect
from importlib import metadata
from typing import Any, ClassVar, get_type_hints

from pydantic import ConfigDict, create_model

from simhet.errors import InputError
from simhet.spec import Spec, validated


class Plugin(Spec):
    """A block whose kind is an entry point of `group`. Its other keys are that class's or function's settings.

    The package is imported when the run is built, not when the scenario is loaded.
    """

    model_config = ConfigDict(extra="allow")
    group: ClassVar[str]
    kind: str

    @classmethod
    def installed(cls) -> list[str]:
        return sorted(metadata.entry_points(group=cls.group).names)

    def make(self) -> Any:
        """The class called with its settings, or the function with its keyword-only arguments set to them."""
        name = f'The plug-in "{self.kind}"'
        try:
            target = metadata.entry_points(group=self.group)[self.kind].load()
        except Exception as error:
            raise InputError(f"{name} cannot be loaded: {error!r}. Install its package again.") from error
        is_class = inspect.isclass(target)
        hints = get_type_hints(target.__init__ if is_class else target, include_extras=True)
        fields: dict[str, Any] = {
            key: (hints.get(key, Any), ... if p.default is p.empty else p.default)
            for key, p in inspect.signature(target, eval_str=True).parameters.items()
            if p.kind is p.KEYWORD_ONLY or (is_class and p.kind is p.POSITIONAL_OR_KEYWORD)
        }
        # A setting may share its name with one of the block's own keys, such as `period`.
        given = {key: value for key, value in self if key in fields or key in (self.model_extra or {})}
        settings = dict(validated(create_model("Settings", __base__=Spec, **fields), given, name))
        try:
            return target(**settings) if is_class else functools.partial(target, **settings)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} refuses its settings: {error}") from error
