import gc
import json
from pathlib import Path

import pytest
from hypothesis import settings

import wattbid
from wattbid.cli import main
from wattbid.plugins import KINDS

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Or every full collection of garbage would walk through all modules and tests again."""
    gc.freeze()


@pytest.fixture(scope="session")
def day():
    """The default run: rural3 on 15 June 2016 under vcg."""
    return wattbid.run()


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        text = json.dumps(content) if isinstance(content, dict) else content
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return path

    return write


@pytest.fixture
def cli(capsys):
    """Run a command; give its exit code, standard output and standard error."""

    def cli(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return cli


@pytest.fixture(autouse=True)
def forget_plugins(monkeypatch):
    for registry in KINDS.values():
        monkeypatch.setattr(registry, "_classes", dict(registry._classes))


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent.parent / "examples"
