"""What every section of `config.toml` is made from."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict

from drivers.text import BED_NAME_RULE, is_bed_name


class Section(BaseModel):
    """A group of settings that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _checked_name(name: str) -> str:
    if not is_bed_name(name):
        raise ValueError(f"a name has {BED_NAME_RULE}")
    return name


Name = Annotated[str, AfterValidator(_checked_name)]
