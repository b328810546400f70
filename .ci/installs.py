"""Install Wattbid as a user would, outside the checkout, and use it with no network.

The wheel is tried on Python 3.13, and a git URL on 3.12. So is the lowest version that is declared
of each dependency. Run it with `uv run`.
"""

import json
import os
import shutil
import subprocess
import tempfile
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
UV = os.environ.get("UV", "uv")
os.environ.pop("VIRTUAL_ENV", None)

# Python runs this as it starts. Exiting at once means that no library can swallow the fault.
NO_NETWORK = """
import os, sys

def refuse(event, arguments):
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in (None, "127.0.0.1", "::1", "localhost"):
        print("Wattbid reached for the network:", host, file=sys.stderr, flush=True)
        os._exit(3)

sys.addaudithook(refuse)
"""
LOAD_EVERYTHING = """
import importlib.resources, sys, wattbid
assert "sitecustomize" in sys.modules and wattbid.__file__.startswith(sys.prefix)
assert importlib.resources.files("wattbid").joinpath("py.typed").is_file()
assert all(getattr(wattbid, name) for name in wattbid.__all__)
"""
USE_THE_MODEL = """
import pickle, wattbid
assert len(wattbid.load("town/results").trades)
model = wattbid.MarketModel(mechanism="reward-game", strategy="best-response")
try:
    model.step()
except wattbid.InputError:  # requests cannot be replayed
    model.mechanism = "uniform"
model = pickle.loads(pickle.dumps(model))
model.run_for(3)
assert model.steps_done == 4
"""
DRIVE_AN_AGENT = """
import wattbid
from pettingzoo.test import parallel_api_test
parallel_api_test(wattbid.market_env(agents=["G1", "P9"], mechanism="uniform"), num_cycles=10)
"""
COMMANDS = [
    "--help",
    "run --help",
    "list",
    "clear examples/orders.csv --mechanism uniform",
    "clear examples/mesh.json --mechanism nodal",
    "clear examples/bundles.json --mechanism bundle-randomized",
    "clear examples/commitment.json --mechanism commitment-randomized",
    "cluster examples/points.csv --markets 2",
    "init town",
    "inspect town/load.csv",
    "run town/scenario.toml --out town/results --format xlsx",
    "run hierarchy",
    "controllers --set past_days=4",
    "compare --mechanism vcg --mechanism pay-as-bid --out compared",
    "audit posted-price --plugin examples/posted_price.py --trials 50 --out audited",
    "regret uniform --book examples/orders.csv --out regretted",
    "equilibrium uniform --effort 0.1 --out balanced",
    "equilibrium own-price --book examples/orders.csv --effort 0.05 --out learned",
    "sweep examples/sweeps/markets.toml --workers 1 --out swept",
    "reproduce li --quick --out reproduced",
]


def call(*command: object, cwd: Path, **environment: str) -> str:
    words = [str(word) for word in command]
    return subprocess.check_output(words, cwd=cwd, env=os.environ | environment, text=True)


def as_repository(folder: Path) -> str:
    """The working tree in a repository of its own, so that uncommitted work counts too."""
    call("git", "init", "-q", "source", cwd=folder)
    git = "git", f"--git-dir={folder}/source/.git", "-c", "user.name=CI", "-c", "user.email="
    call(*git, "add", "-A", cwd=ROOT)
    call(*git, "commit", "-qm", "The working tree", cwd=ROOT)
    return f"git+{(folder / 'source').as_uri()}"


def tested_versions(folder: Path) -> list[str]:
    (folder / "tested.txt").write_text("\n".join(PROJECT["tool"]["uv"]["constraint-dependencies"]))
    return ["-c", "tested.txt"]


def lowest_versions() -> list[str]:
    """Only what is named to uv itself counts as a direct dependency."""
    extras = PROJECT["project"]["optional-dependencies"].values()
    declared = [*PROJECT["project"]["dependencies"], *(each for extra in extras for each in extra)]
    return ["--resolution", "lowest-direct", "--only-binary", ":all:", *declared]


def install(source: object, version: str, choice: list[str], folder: Path) -> Path:
    home = Path(tempfile.mkdtemp(dir=folder))
    # pyenv hides every Python but the selected one.
    call(UV, "venv", "-q", "--python", version, home, cwd=folder, PYENV_VERSION=version)
    options = "-q", "--compile-bytecode", "--python", home / "bin/python", *choice
    call(UV, "pip", "install", *options, source, cwd=folder)
    (home / f"lib/python{version}/site-packages/sitecustomize.py").write_text(NO_NETWORK)
    return home / "bin"


def run_the_commands(scripts: Path) -> None:
    shutil.copytree(ROOT / "examples", scripts.parent / "examples")
    for command in COMMANDS:
        assert call(scripts / "wattbid", *command.split(), cwd=scripts.parent), command
    call(scripts / "python", "-c", USE_THE_MODEL, cwd=scripts.parent)


def run_the_towns(scripts: Path) -> None:
    call(scripts / "python", "-c", LOAD_EVERYTHING, cwd=scripts.parent)
    for town, mechanism in ("rural3", "vcg"), ("semiurban-region", "uniform"):
        options = "--mechanism", mechanism, "--out", town, "--json"
        summary = json.loads(call(scripts / "wattbid", "run", town, *options, cwd=scripts.parent))
        assert summary["local_kwh"] > 0
        assert (scripts.parent / town / "report.html").is_file()


def load_the_dashboard(scripts: Path) -> None:
    faults: list[str] = []

    def is_local(address: str) -> bool:
        if not (local := urlsplit(address).hostname == "127.0.0.1"):
            faults.append(address)
        return local

    command = scripts / "wattbid", "dashboard", "--port=0", "--no-browser", "--json", "--rooms=."
    with (
        subprocess.Popen(command, cwd=scripts.parent, stdout=subprocess.PIPE) as server,
        sync_playwright() as playwright,
    ):
        try:
            url = json.loads(server.stdout.readline())["url"]
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.route("**", lambda r: r.continue_() if is_local(r.request.url) else r.abort())
            page.on("websocket", lambda socket: is_local(socket.url))
            page.on("console", lambda line: line.type == "error" and faults.append(line.text))
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.goto(url)
            expect(page.locator(".wb-map h2")).to_contain_text("trades", timeout=60_000)
            page.goto(f"{url}/class/")
            expect(page.get_by_role("button").first).to_be_visible()
            assert server.poll() is None
        finally:
            server.terminate()
    assert not faults, faults


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        call(UV, "build", "-q", "--out-dir", scratch, cwd=ROOT)
        [wheel], tested = scratch.glob("*.whl"), tested_versions(scratch)
        for origin, version in (wheel, "3.13"), (as_repository(scratch), "3.12"):
            installed = install(origin, version, tested, scratch)
            run_the_towns(installed)
            load_the_dashboard(installed)
            print(f"{Path(origin).name} works offline on Python {version}.", flush=True)
        installed = install(wheel, "3.12", lowest_versions(), scratch)
        run_the_towns(installed)
        run_the_commands(installed)
        call(installed / "python", "-c", DRIVE_AN_AGENT, cwd=scratch)
        load_the_dashboard(installed)
        print("The main commands work on the lowest declared versions.", flush=True)
