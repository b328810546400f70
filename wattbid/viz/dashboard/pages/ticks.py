"""A row of mechanisms to choose several from."""

from collections.abc import Collection
from typing import NamedTuple

from wattbid.mechanisms import MECHANISMS, menu
from wattbid.viz.dashboard.controls import spot_mechanisms
from wattbid.viz.dashboard.pages.parts import View, button, inputs
from wattbid.viz.dashboard.session import Session


class Ticks(NamedTuple):
    """`key` is where the session keeps the choice."""

    session: Session
    key: str
    usual: Collection[str]

    @property
    def names(self) -> list[str]:
        chosen = self.session.choices.get(self.key, self.usual)
        return [name for name in spot_mechanisms(self.session.controls.scenario) if name in chosen]

    def toggle(self, name: str) -> None:
        self.session.choices[self.key] = set(self.names) ^ {name}

    def buttons(self, action: str) -> View:
        families = menu(spot_mechanisms(self.session.controls.scenario)).values()
        return inputs(
            *(
                button(words, action, name, pressed=name in self.names)
                for family in families
                for name, words in family.items()
            )
        ) | {"style": "ticks"}


def label_in_words(label: str) -> str:
    """Of a mechanism's name, which may be followed by its settings."""
    name, gap, settings = label.partition(" ")
    return MECHANISMS.in_words(name) + gap + settings
