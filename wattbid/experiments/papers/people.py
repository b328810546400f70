"""The people of Ikica, Jantschgi, Nax, Nuñez-Duran and Pradelski, doi:10.1111/iere.12630.

people.csv has figures that scripts/fit_human.py works out from their orders, which the authors
published under the MIT licence: for 19 markets and ten rounds, who took part and how it went.
"""

from pathlib import Path

import pandas as pd

CREDIT = "Ikica, Jantschgi, Nax, Nuñez-Duran and Pradelski, doi:10.1111/iere.12630"
QUOTES = 6
"""What a person made in a round, on average."""


def people() -> pd.DataFrame:
    """By market and round: the `values` and `costs` as text, and the laboratory's measures."""
    limits = {"values": str, "costs": str}
    path = Path(__file__).with_name("people.csv")
    return pd.read_csv(path, index_col=["market", "round"], dtype=limits)


def efficiency_by_round() -> list[float]:
    """In percent, as means over the markets."""
    return people()["efficiency"].groupby("round").mean().tolist()


def is_for_fitting(market: str) -> bool:
    """Those with an odd number. `human` has not seen the others."""
    return int(market.split()[-1]) % 2 == 1
