"""Finished runs on disk: one small file each, named after what was run."""

import json
from hashlib import sha256
from pathlib import Path

from wattbid._settings import FORMAT_VERSION
from wattbid._version import VERSION
from wattbid._writing import naming_the_cause, write_all
from wattbid.errors import InputError, located
from wattbid.experiments.sweep import fingerprints
from wattbid.experiments.sweep.searches import Searches
from wattbid.experiments.workers import Record
from wattbid.readers.files import check_format_version
from wattbid.scenario.loading import stored_form
from wattbid.scenario.settings import Scenario, fingerprint_of, own_model_of, rules_of

_DERIVED_FILES = "runs.csv", "table.csv", "sweep.png", "sweep.svg", "differences.png"


class Journal:
    """A run has one possible file, written whole or not at all, so none can count twice."""

    def __init__(self, folder: Path) -> None:
        self._runs = folder / "runs"
        with naming_the_cause(folder):
            for name in _DERIVED_FILES if not self._runs.is_dir() else ():
                if (folder / name).exists():
                    raise InputError(f"{folder / name} is not a sweep's. Choose another --out.")
            self._runs.mkdir(parents=True, exist_ok=True)

    def read(self, key: str) -> Record | None:
        """None also for a file that a power cut has left unreadable; that run is done again."""
        path = self._runs / f"{key}.json"
        try:
            record = json.loads(path.read_bytes())
        except (OSError, ValueError):
            return None
        if not isinstance(record, dict):
            return None
        with located(path):
            check_format_version(record.get("format_version", FORMAT_VERSION))
        return record if isinstance(record.get("measures"), dict) else None

    def write(self, key: str, record: Record) -> None:
        header = {"format_version": FORMAT_VERSION, "wattbid": VERSION}
        write_all(self._runs, {f"{key}.json": json.dumps(header | record).encode()})


def describe_run(scenario: Scenario, last_days: int | None, searches: Searches) -> Record:
    """All that decides a run. Defaults are left out, so that a later setting changes no key."""
    code = {
        rule.name: mark for rule in rules_of(scenario) if (mark := fingerprints.of_rule(type(rule)))
    }
    files = {"files": mark} if (mark := fingerprint_of(scenario)) else {}
    searched = {"searches": searches._asdict()} if searches.wanted else {}
    run = {"scenario": stored_form(scenario), "last_days": last_days, "code": code}
    if model := own_model_of(scenario):
        arguments = sorted(model.arguments.items())
        run["model"] = {model.cls.__name__: fingerprints.of_behaviour(model.cls, arguments)}
    return run | files | searched


def key_of(description: Record) -> str:
    return sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:24]
