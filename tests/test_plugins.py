import json

import pytest

import wattbid
from wattbid import InputError, InputWarning
from wattbid.classroom.instructions import rule_in_words
from wattbid.mechanisms import MECHANISMS, menu
from wattbid.viz.dashboard.session import Session

TOWN = "synthetic", "--set", "prosumers=20", "--set", "markets=1"
MINE = """import wattbid
class Mine(wattbid.Mechanism):
    name = "mine"
    def clear(self, book, rng):
        {}
"""


@pytest.fixture
def plugins(examples):
    return "--plugin", examples / "posted_price.py", "--plugin", examples / "haggler.py"


def test_the_examples_work_in_every_command(cli, plugins, examples):
    def shown(*arguments):
        code, out, err = cli(*arguments, *plugins, "--json")
        assert code == 0, err
        return json.loads(out)

    rule = "--mechanism", "posted-price"
    honest = shown("run", *TOWN, *rule, "--set", "loss_per_km=0", "--set", "mechanism.price=25")
    assert honest["local_price"] == pytest.approx(25)
    assert shown("run", *TOWN, *rule, "--set", "strategy=haggler")["savings"] > 0
    assert shown("compare", *TOWN, *rule)["mechanisms"][0]["local_kwh"] > 0
    assert shown("clear", examples / "orders.csv", *rule)["trades"]
    assert not shown("audit", "posted-price", "--trials", 200)["truthful"]["refuted"]
    assert shown("list")["strategies"][-1]["name"] == "haggler"


def test_the_examples_work_in_the_dashboard(examples):
    assert wattbid.load_plugin(examples / "posted_price.py") == ["posted-price"]
    wattbid.load_plugin(examples / "haggler.py")
    session = Session(wattbid.load_scenario("synthetic", prosumers=20, markets=1))
    changes = {"mechanism": "posted-price", "who": "all", "strategy": "haggler"}
    for key, value in (changes | {"strategy.cents": "2"}).items():
        session.change(key, value)
        assert session.refusal is None
    assert session.run.model.participant("G1").strategy.cents == 2
    assert (session.run.shown.report.price != session.run.shown.truth.price).any()


def test_a_plug_in_has_its_own_words_in_menus_and_on_phones(examples):
    wattbid.load_plugin(examples / "posted_price.py")
    assert menu(["posted-price"]) == {"Others": {"posted-price": "Posted price"}}
    assert rule_in_words("posted-price")[1:] == [
        "If you sell, you get the posted price.",
        "If you buy, you pay the posted price.",
    ]

    @wattbid.register
    class Taxed(MECHANISMS["uniform"]):
        """Uniform, less a tax."""

        name = "taxed"

    assert MECHANISMS.in_words("taxed") == "taxed"
    assert rule_in_words("taxed") == ["Uniform, less a tax.", "", ""]
    assert rule_in_words("no-longer-loaded") == ["", "", ""]
    with pytest.warns(InputWarning, match="Wordy.words is not a wattbid.Words"):

        class Wordy(Taxed):
            words = "Taxed price"


def test_each_rule_has_a_name_and_a_line_of_its_own():
    words = [entry["words"] for entry in wattbid.catalogue()["mechanisms"]]
    for key, longest in ("menu", 30), ("gist", 75):
        assert len({each[key] for each in words}) == len(MECHANISMS)
        assert max(len(each[key]) for each in words) <= longest


def test_the_dashboard_tells_of_a_fault_in_a_later_step(monkeypatch):
    session = Session(wattbid.load_scenario("synthetic", prosumers=20, markets=1))
    monkeypatch.setattr(MECHANISMS["vcg"], "_margins", lambda *_: 1 / 0)
    session.step()
    assert session.fault.startswith("mechanism vcg raised ZeroDivisionError")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def broken(:", "mine.py raised SyntaxError"),
        ("import nothing_such", "ModuleNotFoundError (mine.py, line 1): No module named"),
        ("raise SystemExit(0)", "raised SystemExit"),
        ("x = 1", "defines no subclass"),
        (MINE.format("pass").replace('name = "mine"', ""), "Mine needs a name"),
        (MINE.format("pass").replace('"mine"', '"vcg"'), "'vcg' is a built-in"),
        (MINE.format("pass").replace("def clear", "def claer"), "must define clear()"),
        (MINE.format("return {}['x']"), "mechanism mine raised KeyError (mine.py, line 5): 'x'"),
        (MINE.format("book.price[0] = 0"), "mine raised ValueError (mine.py, line 5)"),
        (MINE.format("pass"), "mechanism mine: infeasible outcome: clear() must return"),
        (
            MINE.format("return wattbid.Outcome(book.ids, wattbid.Matches(), book.total_kwh)"),
            "mechanism mine: infeasible outcome: money and auctioneer must add up",
        ),
    ],
)
@pytest.mark.parametrize("command", [("run", *TOWN, "--mechanism"), ("audit",)], ids=lambda c: c[0])
def test_a_faulty_plug_in_is_named(cli, write, command, source, message):
    code, out, err = cli(*command, "mine", "--plugin", write("mine.py", source))
    assert (code, out) == (2, "")
    assert message in err


def test_a_strategy_that_raises_while_learning_is_named():
    @wattbid.register
    class Confused(wattbid.Strategy):
        name = "confused"

        def learn(self, feedback, rng):
            return feedback.rivals

    with pytest.raises(wattbid.PluginError, match="strategy confused raised AttributeError"):
        wattbid.run("synthetic", prosumers=20, strategy="confused")


def test_entry_points_load_and_a_broken_one_is_reported(tmp_path, monkeypatch):
    (tmp_path / "their_rules.py").write_text(
        MINE.format("return wattbid.Outcome.no_trade(book.ids)")
    )
    (info := tmp_path / "their_rules-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: their-rules\nVersion: 1.0\n")
    points = "[wattbid.mechanisms]\nmine = their_rules:Mine\nlost = their_rules:Lost\n"
    (info / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(MECHANISMS, "_unread_group", "wattbid.mechanisms")
    with pytest.warns(InputWarning, match="installed plug-in lost .* raised AttributeError"):
        assert wattbid.run("synthetic", prosumers=20, mechanism="mine").summary["trades"] == 0


@pytest.mark.parametrize("key", ["plugin", "mechanism", "strategy", "town"])
def test_a_scenario_or_sweep_file_runs_no_code(write, tmp_path, key):
    code = write("code.py", f"open({str(tmp_path / 'ran')!r}, 'w')")
    line = f"{key} = {json.dumps(str(code))}"
    with pytest.raises(InputError, match="unknown"):
        wattbid.load_scenario(write("scenario.toml", line))
    with pytest.raises(InputError, match="unknown"):
        wattbid.sweep(write("sweep.toml", f"[settings]\n{line}"))
    assert not (tmp_path / "ran").exists()
