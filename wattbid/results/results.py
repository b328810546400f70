"""What users get of a run."""

from os import PathLike
from pathlib import Path
from typing import Protocol

from wattbid.results.record import Record
from wattbid.results.tables import RunTables, record_behind


class _Model(Protocol):
    def results(self) -> RunTables: ...


class Results(RunTables):
    """What a model had done when it was asked. Stepping it further changes nothing here.

    `run` and `MarketModel.results` return one. All its attributes but the first two are
    DataFrames. `trades`, `orders`, `requests` and `ledger` need a run with `detail`.

    Args:
        model: The `MarketModel` whose run it is to show.

    Attributes:
        summary: The run's main figures, as a dict.
        scenario: The settings of the run.
        steps: A row for each step, by local time.
        participants: A row for each prosumer and generator, by id.
        lines: A row for each line of the network.
        buses: With an AC flow, a row for each bus: its lowest and highest voltage, with the market
            and without.
        days: In a hierarchy, a row for each day's plans.
        microgrids: In a hierarchy, a row for each microgrid and step.
    """

    def __init__(self, model: _Model | Record) -> None:
        super().__init__(model if isinstance(model, Record) else record_behind(model.results()))

    def __repr__(self) -> str:
        return f"<Results of {len(self.steps)} steps of {self.scenario.name}>"

    def save(
        self, folder: str | PathLike[str], format: str = "parquet", *, overwrite: bool = False
    ) -> None:
        """Write the tables, the scenario and a report to a folder, which `load` opens again.

        Args:
            folder: It is made if it does not exist.
            format: Of the tables: "parquet", "csv" or "xlsx".
            overwrite: Whether to replace an earlier run in that folder, instead of refusing.
        """
        from wattbid.results.stored import save

        save(self, Path(folder), format, overwrite)
