"""What a visitor may ask for. Together they bound the work between two chances to cancel."""

from wattbid.errors import InputError
from wattbid.scenario.community.community import Community
from wattbid.scenario.community.settings import FILE_SETTINGS
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.scenario.settings import Scenario, rules_of, town_of

NAMING_FILES = "folder", "encoding", *FILE_SETTINGS
"""A visitor must never set these."""

MOST = {"days": 31, "prosumers": 10_000, "generators": 100, "markets": 100, "restarts": 20}
MOST |= {"past_days": 56, "quotes": 30, "strategy.revisers": 5, "strategy.rungs": 21}
_MOST_IN_A_HIERARCHY = {"generators": 12, "markets": 12}
_MOST_IN_A_MARKET = 1000
_MOST_HOMES_OF_A_GUEST = 1000


def check_limits(scenario: Scenario, allowed: Scenario | None) -> None:
    """Of all that differs from `allowed`, since one from the command line may be larger.

    With nothing to compare with, it is a visitor's own community. That may have any number of
    days, which cost nothing until they are played.
    """
    most = MOST | (_MOST_IN_A_HIERARCHY if isinstance(scenario, Hierarchy) else {})
    new, old = _sizes(scenario), _sizes(allowed) if allowed else {"days": scenario.days}
    changed = [key for key in most if new[key] != old.get(key)]
    for key in changed:
        if new[key] > most[key]:
            raise InputError(
                f"must be at most {most[key]:,} here. For more, use the command line.", key
            )
    sizing = [key for key in ("prosumers", "markets") if key in changed]
    if sizing and new["prosumers"] > _MOST_IN_A_MARKET * scenario.markets:
        raise InputError(
            f"a market may have {_MOST_IN_A_MARKET:,} homes here. Form more first.", sizing[0]
        )
    known = rules_of(allowed) if allowed else []
    for rule in rules_of(scenario):
        if rule not in known and "time_limit" in rule.model_dump(exclude_defaults=True):
            raise InputError("cannot be set here. Use the command line.", "time_limit")


def is_too_large_for_a_guest(scenario: Scenario, opening: Scenario) -> bool:
    """Forming a large town's markets is long work, and cannot be stopped halfway."""
    homes, usual = (getattr(each, "prosumers", 0) for each in (scenario, opening))
    return bool(homes > max(_MOST_HOMES_OF_A_GUEST, usual))


def _sizes(scenario: Scenario) -> dict[str, int]:
    sizes, strategies = {}, [use.strategy for use in scenario.strategy]
    for key in MOST:
        group, _, name = key.rpartition(".")
        owners = strategies if group else [scenario]
        sizes[key] = max((getattr(owner, name, 0) for owner in owners), default=0)
    if isinstance(scenario, Community):
        sizes["prosumers"] = len(town_of(scenario).ids)
    return sizes
