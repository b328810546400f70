"""The lessons. An answer has no figure of its own: it is filled in from the two runs."""

from typing import Any, NamedTuple

from wattbid.scenario.loading import load_scenario
from wattbid.scenario.settings import Scenario
from wattbid.viz.dashboard.pages.lessons import readings
from wattbid.viz.dashboard.pages.lessons.readings import LIAR, Reader, Reading


class Lesson(NamedTuple):
    """`change` is the label, key and value of the control to change.

    In `answer`, {0} and {1} are the figure before and after, and {before[…]} and {after[…]} the
    facts. It and the `moral` are shown only for that very change.
    """

    title: str
    source: str
    question: str
    preset: dict[str, Any]
    change: tuple[str, str, str]
    read: Reader
    figure: str
    answer: str
    moral: str

    @property
    def scenario(self) -> Scenario:
        settings = dict(self.preset)
        return load_scenario(settings.pop("town", "rural3"), **settings)

    def answered(self, before: Reading, after: Reading) -> str:
        return self.answer.format(before.shown, after.shown, before=before.facts, after=after.facts)


def _asking(ratio: float) -> dict[str, Any]:
    return {"name": "untrue-ratio", "ratio": ratio, "agents": LIAR}


LESSONS = (
    Lesson(
        "Does it pay to ask for more?",
        "Park et al. 2018",
        "The generator G1 asks 20\u00a0% more than its cost all day. Vickrey's rule pays a seller "
        "its ask plus what it saves the market. The paper prints that rule with a small slip. Does "
        "the lie pay then?",
        {"strategy": _asking(1.2)},
        ("Use the printed rule", "mechanism", "vcg-per-bid"),
        readings.gain_from_lying,
        "What the lie gains G1",
        "Under Vickrey's rule the lie takes G1's profit from {before[Truthful]} to "
        "{before[Lying]}. Under the printed rule it goes from {after[Truthful]} to "
        "{after[Lying]}.",
        "The printed rule strikes out only the winning bid. G1's other bids stay in, so it earns "
        "less in all, and its own ask helps to set its price.",
    ),
    Lesson(
        "Paid what you ask",
        "Pankiraj 2019",
        "Buyers take lots from the cheapest seller, who is paid its own ask. The thesis calls that "
        "truthful. What does the generator G1 earn with the truth, and by asking 10\u00a0% more?",
        {"mechanism": "cma", "strategy": _asking(1)},
        ("Ask 10 % more", "strategy.ratio", "1.1"),
        readings.profit,
        "G1's profit",
        "With the truth G1 sells {before[Sold]} and earns {0}. Asking more, it sells {after[Sold]} "
        "at a margin of {after[Margin]}, and earns {1}.",
        "A seller who is paid its ask must guess its rivals. Drag Bid ÷ truth in the settings to "
        "look for the best guess.",
    ),
    Lesson(
        "Trade when you need to",
        "Park et al. 2017",
        "A home opens a market the moment it runs short. If all must wait for the quarter hour "
        "instead, how long do they wait, and do they need more from the grid?",
        {"mechanism": "reward-game"},
        ("Wait for the quarter hour", "mechanism.timing", "periodic"),
        readings.waiting,
        "Mean wait",
        "The mean wait goes from {0} to {1}. The homes buy {before[From the grid]} from the grid "
        "before, and {after[From the grid]} after.",
        "Trading at once saves time and not energy, since the meters net over the quarter hour "
        "either way.",
    ),
    Lesson(
        "The price of speed",
        "Zhang, Li and Wu 2014",
        "Microgrids bid for tomorrow's energy. The exact auction gets slow with many bidders. A "
        "lottery is fast and still truthful. What does it give up?",
        {"town": "hierarchy", "requests": None},
        ("Hold the lottery", "bundles", "bundle-randomized"),
        readings.day_ahead_gains,
        "Expected gains from the auction",
        "The exact auction gains {0}, and the lottery {1} on average. The chance that nobody wins "
        "it is {after[Nobody wins]}.",
        "To be safe for any bids, the lottery gives each only a small share of its chance.",
    ),
    Lesson(
        "A truthful auction, and a cartel",
        "Li and Jayaweera",
        "Homes bid for a scarce right to export, and no home gains by lying alone. What do the "
        "rights bring in if the homes agree to share them out?",
        {"town": "hierarchy", "requests": None, "export_reserve": 0},
        ("Let them collude", "export_strategy", "collude-split"),
        readings.export_revenue,
        "Paid for the rights",
        "Bidding alone, the homes pay {0} for the rights. As a cartel they pay {1}, and their "
        "savings go from {before[Homes save]} to {after[Homes save]}.",
        "A winner pays the bids that it displaces, and the cartel sends none that lose. Raise "
        "Reserve price in the settings: that much it cannot avoid.",
    ),
    Lesson(
        "Who pays for the network?",
        "Fees",
        "Suppose that 15\u00a0ct of the retail price is network charges and tax, and that local "
        "trades pay none of it. What is left of the savings if they pay it too?",
        {"retail_fee": 15},
        ("Charge the fee", "local_fee", "15"),
        readings.cash_savings,
        "Cash saved",
        "With no fee the village saves {0} in cash, and avoids {before[Fees avoided]} in fees. "
        "With the fee it saves {1}, and local trade goes from {before[Local trade]} to "
        "{after[Local trade]}.",
        "Fees that are avoided are no gain to society, since other customers must make them up.",
    ),
)
