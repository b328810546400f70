"""The page's address, and settings that are saved and opened again."""

import pytest

from wattbid import init, load_scenario
from wattbid.scenario.loading import scenario_file
from wattbid.viz.dashboard import links
from wattbid.viz.dashboard.actions import act
from wattbid.viz.dashboard.layout import cards
from wattbid.viz.dashboard.session import Session

OPENING = load_scenario(restarts=1, local_fee=2)


def link_of(session):
    return links.address(session, links.settings_in_link(session))["link"]


def send(session, content, name="scenario.toml"):
    uploads = session.uploads("settings")
    uploads.sizes[name] = (uploads.folder / name).write_bytes(content)
    act(session, "open settings", "")


JOURNEYS = {
    "nothing": [],
    "a liar": [
        ("change", ["mechanism", "pay-as-bid"]),
        ("change", ["mechanism.k", "0.25"]),
        ("change", ["local_fee", "0"]),
        ("change", ["currency", "12"]),
        ("select", 5),
        ("lie", None),
        ("show", 30),
        ("period", 1),
    ],
    "a trade": [("change", ["mechanism", "uniform"]), ("step", None), ("trade", "118,124")],
    "an island": [
        ("change", ["town", "hierarchy"]),
        ("change", ["requests", "none"]),
        ("page", "microgrids"),
        ("island", "M1"),
        ("microgrid", "M2"),
    ],
    "a lesson": [("lesson", 5), ("change", ["local_fee", "15"])],
}


@pytest.mark.parametrize("journey", JOURNEYS)
@pytest.mark.slow
def test_a_link_and_a_saved_file_lead_back(journey):
    first, second, third = (Session(OPENING) for _ in range(3))
    for action in JOURNEYS[journey]:
        act(first, *action)
    act(second, "open", link_of(first))
    assert (second.notice, second.controls.scenario) == (None, first.controls.scenario)
    # The chart over time comes fifth, and also has the steps after the slider's.
    assert (link_of(second), cards(second)[:4]) == (link_of(first), cards(first)[:4])
    send(third, scenario_file(first.controls.scenario).encode("utf-16"))
    assert (third.notice, third.controls.scenario) == (None, first.controls.scenario)


def test_a_link_is_short_and_readable():
    act(session := Session(OPENING), "change", ["mechanism", "uniform"])
    session.select(0)
    assert link_of(session) == f"page=market&step=41&agent={session.run.names[0]}&mechanism=uniform"


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ("town=scenario.toml", "unknown scenario"),
        ("town=community&participants=people.csv", "which no link holds"),
        ("town=uploaded", "which no link holds"),
        ("retail.file=prices.csv", "cannot name a file"),
        ("folder=..", "cannot name a file"),
        ("days=32", "days: must be at most 31"),
        ("town=synthetic&prosumers=10001&markets=50", "prosumers: must be at most 10,000"),
        ("town=synthetic&prosumers=9000", "a market may have 1,000 homes"),
        ("town=hierarchy&generators=13", "generators: must be at most 12"),
        ("town=hierarchy&bundles.time_limit=9999", "time_limit: cannot be set here"),
        ('strategy=[{"name":"best-response","revisers":6}]', "revisers: must be at most 5"),
        ("mechanism=" + "[" * 5000, "unknown mechanism"),
        ("page=nowhere", "unknown page"),
        ("step=-1", "step: cannot be '-1'"),
        ("trade=1", "trade: cannot be"),
        ("agent=Q9", "no agent 'Q9'"),
        ("colour=red", "unknown setting"),
    ],
    ids=lambda each: each[:40],
)
def test_a_refused_link_says_why_and_changes_nothing(link, message):
    act(session := Session(OPENING), "open", link)
    assert message.lower() in session.notice.lower()
    assert (session.controls.scenario, session.links_opened) == (OPENING, 1)


def test_a_community_from_the_command_line(tmp_path):
    file = init(tmp_path)
    first, second, third = (Session(load_scenario(file)) for _ in range(3))
    act(first, "change", ["local_fee", "0"])
    assert tmp_path.name not in link_of(first)
    act(second, "open", link_of(first))
    send(third, saved := scenario_file(first.controls.scenario).encode())
    for each in second, third:
        assert (each.notice, scenario_file(each.controls.scenario).encode()) == (None, saved)
    act(second, "open", "participants=other.csv")
    assert "cannot name a file" in second.notice
    send(third, saved.replace(b"participants.csv", b"../other.csv"))
    assert "on the page Your data" in third.notice


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "has no settings"),
        (b"days = 99", "at most 31"),
        (b"id,x,y", "not valid TOML"),
        (b"#" * 200_000, "too large"),
        (b"format_version = 7\ndays = 2", "newer one"),
    ],
    ids=range(5),
)
def test_a_refused_file_says_why(content, message):
    send(session := Session(OPENING), content, "my.toml")
    assert session.notice.startswith("my.toml: ")
    assert (message in session.notice, session.controls.scenario) == (True, OPENING)
