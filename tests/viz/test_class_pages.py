"""A teacher and three students, in real browsers."""

import csv
import io

import pytest
from playwright.sync_api import expect

NICKNAMES = "Ada", "<img src=x>", "=1+1"


def press(page, label):
    page.get_by_role("button", name=label).click()


def bid(page, price):
    page.locator("#price").fill(str(price))
    press(page, "Send sealed bid")


@pytest.mark.slow
def test_a_full_round_across_a_reload_and_a_restart(visit, server):
    teacher = visit("/class/teach")
    teacher.get_by_label("Seats").fill("6")
    press(teacher, "Open the room")
    expect(teacher.locator("#qr")).to_be_visible()
    code = teacher.locator("#code").inner_text()
    assert teacher.url.endswith(f"#{code}")

    students = [visit(path, 390, 844) for path in (f"/class/?code={code}", "/class", "/class")]
    for student, nickname in zip(students, NICKNAMES, strict=True):
        if not student.get_by_label("Room code").input_value():
            student.get_by_label("Room code").fill(code.lower())
        student.get_by_label("Nickname").fill(nickname)
        press(student, "Join")
        expect(student.locator("#who")).to_contain_text(nickname)
    values = [int(student.locator("#value").inner_text()) for student in students]
    bids = [values[0], values[1] - 2, values[2] + 2]

    bid(students[0], "cheap")
    expect(students[0].get_by_role("alert")).to_contain_text("not a number")
    for student, price in zip(students[:2], bids, strict=False):
        bid(student, price)
    expect(teacher.locator("#count")).to_contain_text("2 of 3 students have bid. 3 bots.")
    students[0].reload()
    expect(students[0].locator("#waiting")).to_contain_text(f"Your bid of {bids[0]} ct is in")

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
        shown = f"{float(row['truthful_profit']):z.2f}".removesuffix(".00")
        expect(student.locator("#truthful")).to_have_text(f"{shown} ct")

    teacher.get_by_label("Next mechanism").select_option("vcg-double")
    press(teacher, "Start the next round")
    expect(students[0].locator("#rule")).to_contain_text("vcg-double")
    expect(students[0].locator("#role")).to_contain_text("buy")
