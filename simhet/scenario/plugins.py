"""Users' own parts: registered by an installed package, and named by their `kind` in a scenario."""

import functools
import inspect
import sys
from importlib import metadata
from types import SimpleNamespace
from typing import Any, ClassVar, get_type_hints

from pydantic import ConfigDict, create_model

from simhet.errors import InputError
from simhet.spec import Spec, validated


class Plugin(Spec):
    """A block whose kind is an entry point of `group`. Its other keys are settings of what that names.

    The package is imported when the run is built, not when the scenario is loaded.
    """

    model_config = ConfigDict(extra="allow")
    group: ClassVar[str]
    kind: str

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        cls.model_config["extra"] = "allow"  # whatever its other bases say

    @classmethod
    def installed(cls) -> list[str]:
        return sorted(metadata.entry_points(group=cls.group).names)

    def make(self) -> Any:
        """The class called with its settings, or the function with its settings filled in."""
        name = f'The plug-in "{self.kind}"'
        try:
            target = metadata.entry_points(group=self.group)[self.kind].load()
            model = _settings_model(target)
        except Exception as error:
            raise InputError(
                f"{name} cannot be loaded: {error!r}. Repair or reinstall its package."
            ) from error
        # A setting may share its name with one of the block's own keys, such as `period`.
        shared = {key: value for key, value in self if key in model.model_fields and value is not None}
        given = shared | (self.model_extra or {})
        settings = {key: value for key, value in validated(model, given, name) if key in given}
        try:
            return target(**settings) if inspect.isclass(target) else functools.partial(target, **settings)
        except Exception as error:
            raise InputError(f"{name} refuses its settings: {error}") from error


def _settings_model(target: Any) -> type[Spec]:
    """All arguments of a class, or those of a function that have a default or are keyword-only."""
    names = vars(sys.modules[target.__module__])
    fields: dict[str, Any] = {}
    for key, p in inspect.signature(target).parameters.items():
        optional = p.default is not p.empty
        if p.kind is p.KEYWORD_ONLY or (
            p.kind is p.POSITIONAL_OR_KEYWORD and (optional or inspect.isclass(target))
        ):
            # One at a time, since the other arguments' types may be imported for type checkers only.
            alone = SimpleNamespace(__annotations__={key: Any if p.annotation is p.empty else p.annotation})
            fields[key] = (
                get_type_hints(alone, names, include_extras=True)[key],
                p.default if optional else ...,
            )
    model = create_model("Settings", __base__=Spec, **fields)
    model.model_rebuild()
    return model
