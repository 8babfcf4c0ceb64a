"""What every table of a study file has in common."""

from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator


class Section(BaseModel):
    """Immutable, with no unknown keys. Keys and fixed words may be in any letter case."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _fold_case(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        folded = fold_keys(data)
        for key, value in folded.items():
            if (field := cls.model_fields.get(key)) is None:
                continue
            options = (field.annotation, *get_args(field.annotation))
            if isinstance(value, str) and any(get_origin(o) is Literal for o in options):
                folded[key] = value.strip().lower()
            if isinstance(value, bool) and bool not in options:
                raise ValueError(f"{key} is not a switch. Give it a value, not true or false")
        return folded


def fold_keys(table: dict[Any, Any]) -> dict[str, Any]:
    folded = {str(key).strip().lower(): value for key, value in table.items()}
    if len(folded) < len(table):
        raise ValueError("a key is given twice, in different letter case. Remove one")
    return folded


def _pair(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if list(values) != sorted(values):
        raise ValueError("the values are not in rising order. Put the lowest first")
    return values


def _fraction(rate: float) -> float:
    if rate >= 1:
        raise ValueError(
            f"{rate:g} means {100 * rate:,g} % a year. Write {rate:g} % as {rate / 100:g}"
        )
    return rate


Positive = Annotated[float, Field(gt=0, le=1e15)]
NonNegative = Annotated[float, Field(ge=0, le=1e15)]
Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=-1), AfterValidator(_fraction)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
Names = Annotated[tuple[str, ...], Field(min_length=1)]
Rising = AfterValidator(_rising)
Band = Annotated[tuple[Positive, Positive], Rising]
# Lets one number stand for a range that holds only that number.
OneOrTwo = BeforeValidator(_pair, json_schema_input_type=float | tuple[float, float])
