"""How hard an experiment is to try."""

from pydantic import Field

from wattbid._settings import Settings


class Effort(Settings):
    """`effort` multiplies the number of draws."""

    seed: int = Field(ge=0)
    effort: float = Field(ge=0.05, le=1000)
