"""What all plugins share: a name, and frozen, typed, validated options."""

import typing
from dataclasses import dataclass
from typing import Any, ClassVar

import pydantic
from pydantic.fields import FieldInfo

from quakecast.errors import QuakecastError
from quakecast.plugin.result import Result
from quakecast.plugin.spec import format_spec, parse_list


class Plugin(pydantic.BaseModel):
    """A named set of options. Each field is a key of the plugin's SPEC."""

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    name: ClassVar[str]
    kind: ClassVar[str]

    trial_options: ClassVar[str] = ""
    """The options, as in a SPEC, that `plugins check` uses when it is given the bare name."""

    def __init__(self, /, **options: Any) -> None:
        try:
            super().__init__(**options)
        except pydantic.ValidationError as error:
            raise QuakecastError(self._explain(error)) from None

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _split_lists(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        """In a SPEC, an option that is a tuple is written ``1/2/3``."""
        annotation = cls.model_fields[str(info.field_name)].annotation
        is_tuple = tuple in map(typing.get_origin, (annotation, *typing.get_args(annotation)))
        if is_tuple and isinstance(value, str | int | float):
            return parse_list(value) if isinstance(value, str) else [value]
        return value

    @classmethod
    def option_fields(cls) -> dict[str, FieldInfo]:
        """The options by their keys in a SPEC."""
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @classmethod
    def _explain(cls, error: pydantic.ValidationError) -> str:
        # A misspelt option also leaves one missing, and the spelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        label = getattr(cls, "name", cls.__name__)
        reason = first["msg"].removeprefix("Value error, ").rstrip(".")
        if not first["loc"]:
            return f"{label}: {reason}."
        key = first["loc"][0]
        if first["type"] == "extra_forbidden":
            known = ", ".join(cls.option_fields()) or "none"
            return f"{label} has no option {key!r}. Its options are: {known}."
        if first["type"] == "missing":
            return f"{label} needs the option {key}: write {label}:{key}=VALUE."
        return f"{label}:{key}={first['input']} is not valid: {reason[0].lower()}{reason[1:]}."

    @property
    def spec(self) -> str:
        """The SPEC that gives this plugin whatever the defaults are: all options that are set."""
        fields = self.option_fields()
        options = self.model_dump(mode="json", by_alias=True).items()
        return format_spec(
            self.name, {k: v for k, v in options if v is not None or fields[k].default is not None}
        )

    @classmethod
    def result_type(cls) -> type[Result]:
        """The class that `fit` returns, read from its annotation. A store is opened with it."""
        try:
            returned = typing.get_type_hints(getattr(cls, "fit", None)).get("return")
        except (NameError, TypeError):
            returned = None
        if not (isinstance(returned, type) and issubclass(returned, Result)):
            raise QuakecastError(
                f"{cls.__name__}.fit must be annotated with the class that it returns, "
                "which must be defined at the top level of a module."
            )
        return returned

    def check(self, combination: "Combination") -> None:
        """Raise QuakecastError, with the reason, if this plugin cannot work in `combination`."""


@dataclass(frozen=True, kw_only=True)
class Combination:
    """The plugins of one run, for each of them to accept or refuse before any computing.

    Attributes:
        subject: The kind of `Subject` that a fit's evaluators will be given.
    """

    completeness: Plugin
    magnitudes: Plugin
    model: Plugin | None
    bin_width: float
    subject: type | None = None
