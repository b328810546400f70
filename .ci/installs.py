"""Install Wattbid as a user would, outside the checkout, and use it with no network.

The wheel is tried on Python 3.13, and a git URL on 3.12. Run it with `uv run`.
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


def install(source: object, version: str, folder: Path) -> Path:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    (folder / "tested.txt").write_text("\n".join(project["tool"]["uv"]["constraint-dependencies"]))
    # pyenv hides every Python but the selected one.
    call(UV, "venv", "-q", "--python", version, version, cwd=folder, PYENV_VERSION=version)
    python = folder / version / "bin/python"
    options = "-q", "--compile-bytecode", "--python", python, "-c", "tested.txt"
    call(UV, "pip", "install", *options, source, cwd=folder)
    packages = folder / version / f"lib/python{version}/site-packages"
    (packages / "sitecustomize.py").write_text(NO_NETWORK)
    return python.parent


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
        for origin, version in (*scratch.glob("*.whl"), "3.13"), (as_repository(scratch), "3.12"):
            installed = install(origin, version, scratch)
            run_the_towns(installed)
            load_the_dashboard(installed)
            print(f"{Path(origin).name} works offline on Python {version}.", flush=True)
