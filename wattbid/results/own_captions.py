"""The words and units of what users' charges, devices and measures add to a summary."""

from typing import TYPE_CHECKING

from wattbid.results.measures import Caption
from wattbid.scenario.charges import key_of, words_for

if TYPE_CHECKING:
    from wattbid.scenario.settings import Scenario


def own_captions(settings: "Scenario") -> dict[str, Caption]:
    """By the keys of the summary. Each is followed by the same with no market."""
    charges = [
        (key_of(charge.name), Caption(words_for(type(charge)), "{money}"))
        for charge in settings.charges
    ]
    captions = {}
    for key, (label, unit) in charges + captions_of_devices_and_measures(settings):
        captions[key] = Caption(label, unit)
        captions[f"baseline_{key}"] = Caption(f"{label} with no market", unit)
    return captions


def captions_of_devices_and_measures(settings: "Scenario") -> list[tuple[str, Caption]]:
    listed = [
        (f"{key_of(device.name)}_kwh", Caption(f"{words_for(type(device))}, net draw", "kWh"))
        for device in settings.own_devices
    ]
    for measure in settings.own_measures:
        unit = str(measure.unit).replace("{", "{{").replace("}", "}}")
        caption = Caption(words_for(type(measure)), "{money}" if unit == "money" else unit)
        listed.append((key_of(measure.name), caption))
    return listed
