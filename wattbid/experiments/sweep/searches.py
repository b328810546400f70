"""The measures that take a search. A sweep has them only if it names them."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from wattbid._progress import silent
from wattbid.experiments.workers import Crew
from wattbid.results.measures import Caption
from wattbid.scenario.settings import Scenario

_SHARE = "share of the best gains"
_OF_REGRET = {
    "regret": Caption("Regret", _SHARE),
    "buyers_regret": Caption("Buyers' regret", _SHARE),
    "sellers_regret": Caption("Sellers' regret", _SHARE),
}
_COMPARED = {
    "efficiency": Caption("Efficiency", _SHARE),
    "buyers": Caption("Buyers' gains", _SHARE),
    "sellers": Caption("Sellers' gains", _SHARE),
    "exchange": Caption("The exchanges' balance", _SHARE),
    "buyers_pay": Caption("Buyers pay", "{cent}/kWh"),
    "sellers_get": Caption("Sellers get", "{cent}/kWh"),
}
_OF_THE_GAINS = {
    "efficiency": _COMPARED["efficiency"],
    "buyers_share": _COMPARED["buyers"],
    "sellers_share": _COMPARED["sellers"],
    "exchange_share": _COMPARED["exchange"],
}
_OF_AN_EQUILIBRIUM = {
    "regret_left": Caption("Left to gain in equilibrium", _SHARE),
    "truthful_regret": Caption("To gain by a fixed rule if all are truthful", _SHARE),
} | {
    f"{case}_{name}": Caption(f"{measure.label} {words}", measure.unit)
    for case, words in (("equilibrium", "in equilibrium"), ("truthful", "if all are truthful"))
    for name, measure in _COMPARED.items()
}
_OF_A_CARTEL = {
    "truthful_generators": Caption("Generators' gains if all are truthful", _SHARE),
    "cartel_generators": Caption("Generators' gains as a cartel", _SHARE),
    "cartel_others_loss": Caption("All others' loss to the generators' cartel", _SHARE),
}
SEARCHED = _OF_THE_GAINS | _OF_REGRET | _OF_AN_EQUILIBRIUM | _OF_A_CARTEL


class Searches(NamedTuple):
    """Which ones each run makes."""

    best_gains: bool = False
    regret: bool = False
    equilibrium: bool = False
    cartel: bool = False
    effort: float = 1

    @classmethod
    def for_measures(cls, measures: Iterable[str], effort: float) -> Self:
        named = set(measures)
        return cls(
            best_gains=bool(named & _OF_THE_GAINS.keys()),
            regret=bool(named & _OF_REGRET.keys()),
            equilibrium=bool(named & _OF_AN_EQUILIBRIUM.keys()),
            cartel=bool(named & _OF_A_CARTEL.keys()),
            effort=effort,
        )

    @property
    def wanted(self) -> bool:
        return self.best_gains or self.regret or self.equilibrium or self.cartel

    def measure(self, scenario: Scenario) -> dict[str, float | None]:
        """The equilibrium and the cartel leave the scenario's strategies out."""
        from wattbid.experiments.incentives.learned.in_a_town import equilibrium_in
        from wattbid.experiments.incentives.town_regret import regret_in

        measures: dict[str, float | None] = {}
        if self.best_gains:
            measures |= _shares_of_the_best(scenario)
        if self.regret:
            regret = regret_in(scenario, self.effort, silent)
            keys = zip(_OF_REGRET, ("regret", "buyers", "sellers"), strict=True)
            measures |= {name: regret[key]["mean"] for name, key in keys}
        if self.equilibrium:
            found = equilibrium_in(scenario, self.effort, 1, Crew(1), silent, try_other_days=False)
            for name in _OF_AN_EQUILIBRIUM:
                measures[name] = getattr(found, name.removeprefix("equilibrium_"))
        if self.cartel:
            measures |= _generators_cartel(scenario, self.effort)
        return measures


def _shares_of_the_best(scenario: Scenario) -> dict[str, float | None]:
    from wattbid.experiments.incentives.watched_run import watch

    run = watch(scenario)
    if not run.best_gains:
        return dict.fromkeys(_OF_THE_GAINS)
    parts = [*run.utility.sum(axis=1).tolist(), run.kept]
    amounts = zip(_OF_THE_GAINS, [sum(parts), *parts], strict=True)
    return {name: each / run.best_gains for name, each in amounts}


def _generators_cartel(scenario: Scenario, effort: float) -> dict[str, float | None]:
    from wattbid.experiments.incentives.cartels.town_runs import TownCartels

    cartels = TownCartels(scenario, effort)
    whole = cartels.honest.best_gains
    if not whole or not cartels.town.is_generator.any():
        return dict.fromkeys(_OF_A_CARTEL)
    group = cartels.group_named("generators")
    best, _ = cartels.best(group, silent)
    amounts = cartels.truthful(group).utility, best.utility, sum(cartels.losses(best, group))
    return {name: each / whole for name, each in zip(_OF_A_CARTEL, amounts, strict=True)}
