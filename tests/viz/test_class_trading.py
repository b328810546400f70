"""The open auction and homework, in real browsers at a projector's size and a small phone's."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

SMALL_TEXT = """() => [...document.querySelectorAll("body *")]
    .filter((each) => each.checkVisibility() && !each.children.length && each.textContent.trim())
    .filter((each) => parseFloat(getComputedStyle(each).fontSize) < 14)
    .map((each) => each.textContent)"""


def press(page, label):
    page.get_by_role("button", name=label).press("Enter")


def type_price(phone, price):
    phone.locator("#price").fill(str(price))
    phone.keyboard.press("Enter")


def in_sight(phone, *ids):
    for each in ids:
        expect(phone.locator(f"#{each}")).to_be_in_viewport(ratio=1)
    assert phone.evaluate("[scrollY, document.body.scrollWidth]") == [0, 390]
    assert phone.evaluate(SMALL_TEXT) == []


def lobby(visit, game, names=(), seats=20):
    teacher = visit("/class/teach")
    teacher.get_by_label("Seats").fill(str(seats))
    press(teacher, "Open the room")
    expect(teacher.locator("#next")).to_be_visible()
    teacher.get_by_role("combobox", name="Game").select_option(label=game)
    code, phones = teacher.locator("#code").inner_text(), []
    for name in names:
        phones.append(visit(f"/class/?code={code}", 390, 664))
        phones[-1].get_by_label("Nickname").fill(name)
        press(phones[-1], "Join")
        expect(phones[-1].locator("#waiting")).to_be_visible()
    return teacher, phones


def test_an_open_auction_by_keyboard(visit):
    teacher, (ada, bo, cy, di) = lobby(visit, "Open auction", ["Ada", "Bo", "Cy", "W" * 20], 4)
    teacher.get_by_text("Values and costs").press("Enter")
    for label, price in {"value": "30", "cost": "10"}.items():
        for end in "Lowest", "Highest":
            teacher.get_by_label(f"{end} {label}").fill(price)
    teacher.get_by_label("Timer").fill("600")
    press(teacher, "Start the round")
    for phone, price in (ada, 24), (ada, "21,5"), (cy, 26), (di, 12):
        type_price(phone, price)
        expect(phone.locator("#sent")).to_contain_text(f"of {price} ct/kWh".replace(",", "."))
    expect(teacher.locator("#asks li")).to_have_text(["21.5", "26"])
    expect(ada.locator("#best-ask")).to_have_text("21.5 yours")
    expect(bo.locator("#accept")).to_have_text("Buy at 21.5 ct/kWh, and earn 8.5 ct")

    # One phone's press is on its way while the other's arrives.
    held = []
    di.route("**/accept", lambda route: held.append(route))
    press(di, "Buy at 21.5")
    bo.locator("#price").focus()
    bo.keyboard.press("Shift+Tab")
    bo.keyboard.press("Enter")
    expect(bo.locator("#deal")).to_have_text("You bought at 21.5 ct/kWh, and earned 8.5 ct.")
    expect(bo.locator("#traded")).to_be_focused()
    held[0].continue_()
    expect(di.get_by_role("alert")).to_contain_text("just taken")
    in_sight(di, "timer", "value", "best-bid", "best-ask", "accept", "price", "send", "error")
    expect(ada.locator("#deal")).to_contain_text("You sold at 21.5")
    expect(teacher.locator("#tape circle")).to_have_count(1)
    expect(teacher.locator("#floor")).to_be_in_viewport(ratio=1)
    press(cy, "Withdraw")
    expect(di.locator("#accept")).to_have_text("No ask to accept yet")
    assert teacher.evaluate(SMALL_TEXT) == []

    press(teacher, "Close the round")
    expect(teacher.locator(".findings")).to_contain_text("Efficiency: 50")
    expect(teacher.locator(".truth, .band, #leaderboard:visible")).to_have_count(0)
    teacher.get_by_label("Reveal the values").press("Space")
    expect(teacher.locator(".truth, .band, #leaderboard:visible")).to_have_count(3)
    expect(teacher.locator(".debrief")).to_contain_text("Ikica")
    assert teacher.evaluate(SMALL_TEXT) == []
    expect(di.locator("#outcome")).to_have_text("You did not trade.")


def test_homework_and_a_sealed_bid_box_in_sight_while_the_timer_runs(visit, server):
    teacher, _ = lobby(visit, "Homes and generators")
    teacher.get_by_label("Timer").fill("600")
    press(teacher, "Homework")
    teacher.get_by_label("Rounds").fill("1")
    press(teacher, "Make a link")
    link = teacher.get_by_label("The link").input_value()
    phone = visit(link.removeprefix(server.url), 390, 664)
    phone.get_by_label("Your name").fill("<b>Ada")
    press(phone, "Begin")
    press(phone, "Start round 1 of 1")
    in_sight(phone, "timer", "value", "price", "kwh", "send")
    type_price(phone, 20)
    expect(phone.locator("#sent")).to_contain_text("is in")
    phone.goto(link)
    press(phone, "Close the round")
    expect(phone.locator(".title")).to_have_text("1. Uniform price, morning, practice")
    expect(phone.locator(".scatter circle").first).to_be_attached()
    in_sight(phone, "outcome")
    press(teacher, "Done")
    press(teacher, "Homework")
    expect(teacher.locator("#links td")).to_contain_text(["<b>Ada", "1"])


def test_a_phone_shows_that_the_round_is_closing(visit):
    def closing(route):
        """In place of a server that is slow to clear. It then answers no more."""
        view = route.fetch(headers=route.request.headers | {"accept": "application/json"}).json()
        phone.route("**/seat?*", lambda later: held.append(later))
        route.fulfill(json=view | {"closing": True})

    (teacher, [phone]), held = lobby(visit, "1 kWh each", ["Ada"]), []
    press(teacher, "Start the round")
    expect(phone.locator("#price")).to_be_visible()
    expect(phone.locator("#timer")).to_be_hidden()
    phone.route("**/seat?*", closing)
    phone.reload()
    expect(phone.locator("#timer")).to_have_text("Closing…")
    in_sight(phone, "timer")
    visit.outage = True
    phone.unroute_all(behavior="ignoreErrors")


def test_a_phone_asks_for_single_views_where_a_proxy_holds_streams_back(visit):
    def hold_streams(route):
        if "event-stream" in route.request.headers["accept"]:
            held.append(route)
        else:
            route.continue_()

    teacher, [phone] = lobby(visit, "Open auction", ["Ada"])
    visit.outage, held = True, []
    phone.route("**/seat?*", hold_streams)
    phone.reload()
    expect(phone.locator("#waiting")).to_be_visible()
    press(teacher, "Start the round")
    expect(phone.locator("#board")).to_be_visible()
    expect(phone.locator("#offline")).to_be_hidden()
    [stream] = held
    stream.abort()
