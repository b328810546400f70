"""The data collector that `mesa.batch_run` looks for in a model."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import mesa


class SummaryCollector(mesa.DataCollector):
    """Has a model reporter for each key of a summary, which it works out once for all of them."""

    def __init__(self, summarise: Callable[[], Mapping[str, Any]]) -> None:
        self._summarise, self._summary = summarise, summarise()
        mesa.DataCollector.__init__(
            self, {key: partial(self._figure, key) for key in self._summary}
        )

    def collect(self, model: mesa.Model[Any, Any]) -> None:
        self._summary = self._summarise()
        mesa.DataCollector.collect(self, model)

    def _figure(self, key: str, model: object) -> Any:
        return self._summary[key]
