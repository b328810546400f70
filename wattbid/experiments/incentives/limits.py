"""What is too large, or of the wrong kind, for a search that replays every auction."""

from typing import TYPE_CHECKING

from wattbid.errors import InputError

if TYPE_CHECKING:
    from wattbid.scenario.settings import Scenario

_MOST_PARTICIPANTS = 2000
_MOST_ORDERS = 1_000_000  # in a run


def check_size(participants: int) -> None:
    if participants > _MOST_PARTICIPANTS:
        raise InputError(
            f"{participants:,} participants are over the limit of {_MOST_PARTICIPANTS:,} for "
            "this search. Choose a smaller town or book."
        )


def check_one_auction(scenario: "Scenario") -> None:
    if scenario.quotes > 1:
        raise InputError(
            "this search replays a single auction in each step, and cannot follow how others "
            "would answer a lie in later ones. Set quotes to 1. To see what a strategy gains with "
            "more quotes, sweep the measure lie_gain.",
            "quotes",
        )


def check_town(scenario: "Scenario") -> None:
    from wattbid.scenario.settings import branches_of, town_of

    check_one_auction(scenario)
    if branches_of(scenario):
        raise InputError(
            "in a hierarchy, bids also meet day-ahead auctions and controllers, which cannot be "
            "replayed step by step. Choose a town without controllers, such as rural3."
        )
    town = town_of(scenario)
    check_size(len(town.ids))
    a_day = len(town.ids) * town.prosumers.profiles.steps_a_day
    if a_day * scenario.days > _MOST_ORDERS:
        raise InputError(
            f"{scenario.days} days of this town are over the limit of {_MOST_ORDERS:,} orders to "
            f"search in. Choose {_MOST_ORDERS // a_day} or fewer.",
            "days",
        )
