"""A teacher and three students, in real browsers."""

import csv
import io
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

NICKNAMES = "Ada", "<img src=x>", "=1+1"


def press(page, label):
    page.get_by_role("button", name=label).click()


def bid(page, price):
    page.locator("#price").fill(str(price))
    page.locator("#send").click()


@pytest.mark.slow
def test_a_full_round_across_a_reload_and_a_restart(visit, server):
    teacher = visit("/class/teach")
    teacher.get_by_label("Seats").fill("6")
    press(teacher, "Open the room")
    expect(teacher.get_by_text("--host 0.0.0.0")).to_be_visible()
    expect(teacher.locator("#qr")).to_be_hidden()
    code = teacher.locator("#code").inner_text()
    assert teacher.url.endswith(f"#{code}")

    students = [visit(path, 390, 844) for path in (f"/class/?code={code}", "/class", "/class")]
    for student, nickname in zip(students, NICKNAMES, strict=True):
        if not student.get_by_label("Room code").input_value():
            student.get_by_label("Room code").fill(code.lower())
        student.get_by_label("Nickname").fill(nickname)
        press(student, "Join")
        expect(student.locator("#who")).to_contain_text(nickname)
    teacher.get_by_label("Practice").uncheck()
    press(teacher, "Start the round")
    expect(students[0].locator("#rule")).to_contain_text(
        "If you sell, you get exactly what you ask"
    )
    expect(students[2].locator("#example")).to_contain_text("earn 10 − 8 = 2 ct")
    expect(students[1].locator("#rule")).to_contain_text("If you buy, you pay exactly what you bid")
    values = [int(student.locator("#value").inner_text()) for student in students]
    bids = [values[0], values[1] - 2, values[2] + 2]

    bid(students[0], "cheap")
    expect(students[0].get_by_role("alert")).to_contain_text("not a number")
    for student, price in zip(students[:2], bids, strict=False):
        bid(student, price)
    expect(teacher.locator("#count")).to_contain_text("2 of 3 students have bid. Bots: 3.")
    students[0].reload()
    expect(students[0].locator("#sent")).to_contain_text(f"Your ask of {bids[0]} ct/kWh is in")

    visit.outage = True
    server.kill()
    expect(students[2].locator("#offline")).to_be_visible()
    server.start()
    expect(students[2].locator("#offline")).to_be_hidden()
    bid(students[2], bids[2])
    expect(teacher.locator("#count")).to_contain_text("3 of 3")
    press(teacher, "Close the round")
    expect(teacher.locator("#leaderboard tr")).to_have_count(4)
    expect(teacher.locator("#leaderboard")).to_contain_text(NICKNAMES[1])

    with teacher.expect_download() as download:
        press(teacher, "Export CSV")
    rows = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))[:3]
    assert [row["nickname"] for row in rows] == ["Ada", "<img src=x>", "'=1+1"]
    assert [float(row["bid"]) for row in rows] == bids
    for student, row in zip(students, rows, strict=True):
        shown = f"{float(row['truthful_profit']):z.2f}".rstrip("0").removesuffix(".")
        expect(student.locator("#truthful")).to_have_text(f"{shown} ct")

    press(teacher, "Next round")
    teacher.get_by_label("Timer").fill("5")
    press(teacher, "Start the round")
    expect(students[0].locator("#role")).to_contain_text("buyer")
    expect(students[0].locator("#timer")).to_contain_text("0:0")

    other = visit(f"/class/?code={code}", 390, 844)
    other.get_by_label("Nickname").fill("Ada")
    press(other, "Join")
    press(other, "That is my seat")
    expect(other.locator("#pin")).not_to_be_empty()
    expect(teacher.locator("#claims")).to_contain_text(other.locator("#pin").inner_text())
    visit.refusals = True
    press(teacher, "Allow")
    expect(students[0].get_by_role("alert")).to_contain_text("no seat")
    expect(other.locator("#outcome")).to_have_text("You sent no bid.")  # the timer has closed it


@pytest.mark.slow
def test_the_qr_code_has_the_address_that_the_teacher_chooses(visit):
    def two_adapters(route):
        """In place of the server's answer, which on loopback has no address for phones."""
        addresses = [["http://192.0.2.1:1", "Wi-Fi"], ["http://192.0.2.2:1", "Cable"]]
        [chosen] = parse_qs(urlsplit(route.request.url).query).get("address", [addresses[0][0]])
        mock = {"reachable": True, "addresses": addresses, "url": f"{chosen}/class"}
        route.fulfill(json=route.fetch().json() | mock)

    teacher = visit("/class/teach")
    teacher.route("**/invitation*", two_adapters)
    press(teacher, "Open the room")
    expect(teacher.locator("#qr")).to_be_visible()
    expect(teacher.locator("#unreachable")).to_be_hidden()
    teacher.get_by_label("Another address").select_option(label="192.0.2.2:1 (Cable)")
    expect(teacher.locator("#url")).to_have_text("192.0.2.2:1/class")
