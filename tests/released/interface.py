"""What a program can call: names, signatures, attributes, settings, flags and routes."""

import inspect
import json
import subprocess
import sys
from contextlib import contextmanager
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import mesa
import pydantic
import typer

import wattbid
from wattbid.cli.commands import app

EXAMPLES = "examples"
TEACHER, STUDENT = "teacher".ljust(32, "."), "Ada".ljust(32, ".")
_NOT_OURS = object, tuple, Exception, pydantic.BaseModel, mesa.Model, mesa.Agent


def parameters(function):
    """[name, kind, default] of each."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default).split(" at 0x")[0]]
        for p in inspect.signature(function).parameters.values()
    ]


def own_names(thing):
    cls = thing if isinstance(thing, type) else type(thing)
    inherited = {name for base in _NOT_OURS if issubclass(cls, base) for name in dir(base)}
    return sorted(name for name in set(dir(thing)) - inherited if not name.startswith("_"))


def signatures():
    """Of each public function, constructor and method."""
    found = {}
    for name in wattbid.__all__:
        thing = getattr(wattbid, name)
        if inspect.isfunction(thing):
            found[name] = parameters(thing)
            continue
        if inspect.isfunction(thing.__init__):
            found[name] = parameters(thing.__init__)
        elif issubclass(thing, tuple):
            found[name] = parameters(thing)
        for member in own_names(thing):
            if inspect.isroutine(method := getattr(thing, member)) and callable(method):
                found[f"{name}.{member}"] = parameters(method)
    return found


def attributes(folder):
    """Of each public class, and of objects in use, which have more."""
    model = wattbid.MarketModel("hierarchy", requests=None, restarts=1, past_days=2)
    model.step()
    book = wattbid.read_book(f"{EXAMPLES}/orders.csv")
    outcome, audit = wattbid.clear(book, "vcg"), wattbid.audit("uniform", trials=5)
    meters = wattbid.inspect(wattbid.init(folder).with_name("load.csv"))
    agents = *map(model.participant, ("P52", "G1")), model.exchanges[0], model.controllers[0]
    objects = model, *agents, model.results(), model.clustering
    objects += book, outcome, outcome.matches, audit, meters, meters.series[0]
    model.results().save(folder / "saved")
    objects += wattbid.load(folder / "saved"), wattbid.InputError("")
    classes = [each for name in wattbid.__all__ if isinstance(each := getattr(wattbid, name), type)]
    of_mesa = {*vars(mesa.Agent(plain := mesa.Model())), *vars(plain)}
    found = {
        cls.__name__: [*own_names(cls), *getattr(cls, "__dataclass_fields__", ())]
        for cls in classes
    }
    for each in objects:
        found[type(each).__name__] += set(own_names(each)) - (
            of_mesa if each in (model, *agents) else set()
        )
    return {name: sorted({n for n in names if n[0] != "_"}) for name, names in found.items()}


def settings():
    """The defaults of every mechanism, strategy and scenario."""
    return {
        f"{kind}/{entry['name']}": entry["settings"]
        for kind, entries in wattbid.catalogue().items()
        for entry in entries
    }


def flags():
    """For each command, its arguments by position and its options by spelling."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        found[name], position = {}, 0
        for each in command.params:
            spellings = [*each.opts, *each.secondary_opts]
            if each.param_type_name == "argument":
                spellings = [f"argument {(position := position + 1)}"]
            several = each.multiple or each.nargs != 1
            default = None if each.default is None else str(each.default)
            about = {"required": each.required, "several": several, "default": default}
            found[name] |= dict.fromkeys(spellings, about)
    return found


@contextmanager
def serving(rooms):
    """A dashboard on loopback, and a function that asks it."""
    command = sys.executable, "-m", "wattbid", "dashboard", "--port=0", "--no-browser", "--json"
    with subprocess.Popen([*command, f"--rooms={rooms}"], stdout=subprocess.PIPE) as server:
        try:
            url, opener = (
                json.loads(server.stdout.readline())["url"],
                build_opener(ProxyHandler({})),
            )

            def ask(method, path, key=TEACHER, **body):
                data = None if method == "GET" else json.dumps(body).encode()
                request = Request(url + path, data, {"Authorization": f"Bearer {key}"})
                request.method = method
                try:
                    answer = opener.open(request, timeout=60)
                except HTTPError as refusal:
                    answer = refusal
                with answer:
                    text, kind = answer.read().decode(), answer.headers.get_content_type()
                return answer.status, kind, json.loads(text) if kind.endswith("json") else text

            yield ask
        finally:
            server.terminate()


def routes(ask):
    """Play a round. Gives each route's status, content type and keys, and the room's code."""
    found, code = {}, ""

    def note(method, path, key=TEACHER, **body):
        status, kind, answer = ask(method, path.format(code=code), key, **body)
        keys = dict.fromkeys(answer if isinstance(answer, dict) else (), True)
        found[f"{method} {path}"] = {"status": status, "type": kind, "keys": keys}
        return answer

    for page in "/", "/class", "/class/", "/class/teach", "/class/mechanisms":
        note("GET", page)
    note("PUT", "/upload/unknown")
    code = note("POST", "/class/rooms", seats=4, mechanism="uniform")["code"]
    room = "/class/rooms/{code}"
    note("POST", f"{room}/join", STUDENT, nickname="Ada")
    ask("POST", f"/class/rooms/{code}/join", "Bo".ljust(32, "."), nickname="Bo")
    note("POST", f"{room}/bid", STUDENT, round=1, price="17,5")
    note("POST", f"{room}/close", round=1)
    note("POST", f"{room}/open", round=2, mechanism="vcg")
    note("POST", f"{room}/remove", student=1)
    note("GET", f"{room}/seat", STUDENT)
    for view in "desk", "invitation", "results":
        note("GET", f"{room}/{view}")
    return found, code


def room_views(ask, code):
    """All that the teacher and a student are shown of a room."""
    views = {"desk": TEACHER, "seat": STUDENT, "results": TEACHER}
    shown = {v: ask("GET", f"/class/rooms/{code}/{v}", key)[2] for v, key in views.items()}
    for view in "desk", "seat":
        del shown[view]["mark"]
    return shown
