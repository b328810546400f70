"""The guide's 50 minutes in a browser: each of its questions has its answer on the screen."""

import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

CLASS = "Ada", "Bo", "Cy", "Di"


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def look(page, question):
    """With WATTBID_SCREENSHOTS set to a folder, keep a picture to judge by eye."""
    if folder := os.environ.get("WATTBID_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"question-{question}.png")


@pytest.mark.slow
def test_the_rounds(visit):
    teacher = visit("/class/teach")
    press(teacher, "Open the room")
    expect(teacher.locator("#code")).not_to_be_empty()
    phones = [
        visit(f"/class/?code={teacher.locator('#code').inner_text()}", 390, 844) for _ in CLASS
    ]
    for phone, name in zip(phones, CLASS, strict=True):
        phone.get_by_label("Nickname").fill(name)
        press(phone, "Join")
        expect(phone.locator("#waiting")).to_contain_text("You are in")
    findings, rounds = teacher.locator(".findings").first, iter(range(1, 9))

    def play(margins=(0, 0, 0, 0), offered=None, **choices):
        if (number := next(rounds)) > 1:
            press(teacher, "Next round")
        for label, value in choices.items():
            teacher.get_by_role("combobox", name=label.replace("_", " ")).select_option(label=value)
        press(teacher, "Start the round")
        for phone, margin in zip(phones, margins, strict=True):
            expect(phone.locator("#who")).to_contain_text(f"round {number}")
            value, role = (
                int(phone.locator("#value").inner_text()),
                phone.locator("#role").inner_text(),
            )
            phone.locator("#price").fill(
                str(max(value + margin * (1 if "sell" in role else -1), 0))
            )
            if offered and "large" in role:
                phone.locator("#kwh").fill(str(round(offered * int(re.search(r"\d+", role)[0]))))
            phone.locator("#send").click()
            expect(phone.locator("#sent")).to_contain_text("is in")
        press(teacher, "Close the round")
        expect(teacher.locator(".title").first).to_contain_text(f"{number}. ")

    play(Bots="Bid the truth")
    expect(teacher.locator(".title")).to_have_text("1. Own price, practice")
    play((0, 2, 3, 40))
    expect(findings).to_contain_text("Bid the truth: Ada.")
    look(teacher, 2)
    teacher.get_by_label("Equilibrium bids").check()
    expect(teacher.locator(".note")).to_contain_text("equilibrium, if", timeout=120_000)
    assert all(len(line.get_attribute("d")) > 100 for line in teacher.locator(".theory").all())
    look(teacher, 3)
    teacher.get_by_label("Equilibrium bids").uncheck()
    play((0, 1, 2, 3), Rule="Uniform price")
    expect(findings).to_contain_text(re.compile(r"prices? w\w+ set by .*(ask|bid)"))
    look(teacher, 4)
    play((0, 1, 2, 3), Rule="Vickrey double auction")
    teacher.get_by_label("beside").select_option("2")
    expect(teacher.locator(".title")).to_have_text(["4. Vickrey double auction", "2. Own price"])
    expect(findings).to_contain_text("Beat the truth: no student.")
    expect(teacher.locator(".figures").first).to_contain_text(re.compile("Exchange, ct(deficit|0)"))
    look(teacher, 5)
    play(Game="Homes and generators", Time_of_day="Sunny noon")
    look(teacher, "6a")
    play(Roles="Stay as they were")
    play(offered=0.7)
    expect(teacher.locator(".title")).to_have_text("7. Uniform price, evening")
    expect(findings).to_contain_text(re.compile(r"withheld the most, 1\d of 39 kWh, and earned"))
    withheld, _, noon = (
        float(teacher.locator("#history tr").nth(row).locator("td").nth(1).inner_text())
        for row in (1, 2, 3)
    )
    assert noon < 13 < 26 <= withheld
    look(teacher, "6b")


@pytest.mark.slow
def test_the_pages(visit):
    page = visit()
    expect(page.locator(".wb-inspector")).to_contain_text(re.compile(r"sells .*Utility.*\d"))
    look(page, 1)
    press(page, "Why this price")
    expect(page.locator(".wb-worksheet")).to_contain_text(re.compile("saves the market.*'s ask"))
    look(page, 7)
    press(page, "Lessons")
    press(page, "Start lesson 1")
    press(page, "Use the printed rule")
    expect(page.locator(".wb-headline")).to_have_text(re.compile(r"−€.* → \+€"))
    look(page, 8)
    press(page, "Incentives")
    press(page, "Measure regret")
    rows = page.get_by_label("Does lying pay?").locator("tr")
    expect(rows).to_have_count(5, timeout=170_000)
    table = {}
    for row in rows.all()[1:]:
        name, regret, _, *others = row.locator("td").all_inner_texts()
        table[name] = [int(each.replace("−", "-").strip("%")) for each in (regret, *others)]
    vickrey, uniform, reduction = (
        table[name] for name in ("Vickrey double auction", "Uniform price", "Trade reduction")
    )
    assert vickrey[0] == uniform[2] == 0 < min(vickrey[2], uniform[0], reduction[0], -reduction[2])
    assert vickrey[1] == uniform[1] > reduction[1]
    look(page, 9)
