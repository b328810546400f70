"""The dashboard in a real browser."""

import io
import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect
from pytest import approx

from wattbid import MarketModel, init, run
from wattbid.viz.dashboard.pages.lessons.catalogue import LESSONS

OPENING_STEP = 41

# Where the canvas has pixels of about one colour.
PIXELS = """(canvas, [red, green, blue]) => {
    const { data, width, height } = canvas.getContext("2d").getImageData(0, 0, 4000, 4000);
    const found = [];
    for (let i = 0; i < data.length; i += 4) {
        const off = Math.hypot(data[i] - red, data[i + 1] - green, data[i + 2] - blue);
        if (data[i + 3] > 150 && off < 25) found.push([(i / 4) % width, Math.floor(i / 4 / width)]);
    }
    return found;
}"""
TRADE_GREEN, SELLER_ORANGE, LIAR_PINK = [35, 170, 135], [230, 159, 0], [204, 121, 167]
OVERLOAD_RED = [213, 94, 0]


def pixels(page, colour):
    return page.locator(".wb-map canvas").evaluate(PIXELS, colour)


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def enter(page, label, value):
    page.get_by_label(label, exact=True).fill(value)
    page.get_by_label(label, exact=True).blur()


def expect_step(page, step):
    expect(page.locator(".wb-step")).to_have_text(f"Step {step} of 96")


def test_stepping_changes_the_matches_on_the_map(visit, day):
    page, drawn = visit(), []
    for step in OPENING_STEP, OPENING_STEP + 1:
        row = day.steps.iloc[step - 1]
        caption = f"{row['trades']:.0f} trades in this step, {row['local_kwh']:.1f} kWh"
        expect(page.locator(".wb-map h2")).to_have_text(caption)
        drawn.append(pixels(page, TRADE_GREEN))
        press(page, "Step")
    assert min(map(len, drawn)) > 100
    assert drawn[0] != drawn[1]


@pytest.mark.slow
def test_play_pause_and_reset(visit):
    page = visit()
    page.get_by_label("Mechanism").select_option("vcg-per-bid")
    press(page, "Play")
    expect(page.locator(".wb-step")).to_have_text(re.compile(r"Step (4[4-9]|[5-9]\d) "))
    press(page, "Pause")
    page.wait_for_timeout(1000)
    paused = page.locator(".wb-step").inner_text()
    page.wait_for_timeout(1200)
    assert page.locator(".wb-step").inner_text() == paused
    press(page, "Reset")
    expect_step(page, OPENING_STEP)
    expect(page.get_by_label("Mechanism")).to_have_value("vcg-per-bid")


@pytest.mark.slow
def test_clicking_an_agent_shows_its_numbers_and_it_can_be_made_to_lie(visit):
    model = MarketModel()
    model.run_for(OPENING_STEP)
    northmost = model.participant(model.results().participants["y"].idxmax())
    page = visit()
    x, y = pixels(page, SELLER_ORANGE)[0]
    page.locator(".wb-map canvas").click(position={"x": x, "y": y})
    figures, cost = page.locator(".wb-inspector dd"), northmost.true_orders[0].price
    shown = f"{cost:.1f} ", f"{cost:.1f} ", f"{northmost.payment:.2f} ", f"{northmost.utility:.2f} "
    expect(figures).to_contain_text(list(shown))

    assert pixels(page, LIAR_PINK) == []
    press(page, f"Make {northmost.name} lie")
    expect(figures.nth(1)).to_contain_text(f"{cost * 1.5:.1f}")
    expect(page.get_by_label("Names")).to_have_value(northmost.name)
    page.get_by_label("Bid ÷ truth").fill("0.5")
    expect(figures.nth(1)).to_contain_text(f"{cost * 0.5:.1f}")
    assert pixels(page, LIAR_PINK) != []


@pytest.mark.slow
def test_a_bad_value_gets_a_message_beside_its_control_and_the_run_is_kept(visit):
    page = visit()
    page.get_by_label("Who lies").select_option("agents")
    press(page, "Step")
    for key, label, value, message in [
        ("balance", "Balance factor", "7", "Must be from 1 to the number of markets, 3, not 7."),
        ("start", "First day", "2019-05-05", "outside the data"),
        ("agents", "Names", "<b>G1</b>", "Unknown agent '<b>G1</b>'"),
    ]:
        enter(page, label, value)
        expect(page.locator(f"[data-key={key}] [role=alert]")).to_contain_text(message)
        expect_step(page, OPENING_STEP + 1)
    enter(page, "Markets", "5")
    expect(page.get_by_label("Agent", exact=True).locator("option").last).to_have_text("X4")
    expect(page.locator(".wb-error")).to_have_count(0)


@pytest.mark.slow
def test_visitors_have_separate_runs(visit):
    first, second = visit(), visit()
    first.get_by_label("Town", exact=True).select_option("synthetic")
    expect(first.get_by_text("810 agents")).to_be_visible()
    press(second, "Step")
    expect_step(second, OPENING_STEP + 1)
    expect(second.get_by_text("124 agents")).to_be_visible()
    expect_step(first, OPENING_STEP)


@pytest.mark.slow
def test_derating_puts_overloaded_lines_on_the_map(visit):
    page = visit()
    assert pixels(page, OVERLOAD_RED) == []
    page.get_by_text("Network", exact=True).click()
    enter(page, "Rating factor", "0.06")
    expect(page.locator(".wb-map")).to_contain_text(re.compile(r"[1-9]\d* overloaded"))
    assert len(pixels(page, OVERLOAD_RED)) > 100
    page.get_by_label("Mechanism").select_option("nodal")
    expect(page.locator(".wb-map h2")).to_contain_text("pool trades")


def save(page, title, form):
    with page.expect_download() as download:
        page.get_by_label(f"Save {title}").select_option(form)
    return download.value.path().read_bytes()


@pytest.mark.slow
def test_the_slider_zoom_hover_and_clustering(visit, day):
    page = visit()
    page.get_by_label("Time", exact=True).fill("30")
    expect_step(page, 30)
    expect(page.locator(".wb-map h2")).to_contain_text(f"{day.steps['trades'].iloc[29]} trades")
    x, y = pixels(page, SELLER_ORANGE)[0]
    page.locator(".wb-map canvas").hover(position={"x": x, "y": y + 2})
    expect(page.get_by_role("tooltip")).to_contain_text(re.compile(r"\w+ offers \d"))
    before = pixels(page, TRADE_GREEN)
    press(page, "Zoom in")
    assert pixels(page, TRADE_GREEN) != before
    press(page, "Clustering")
    page.get_by_label("Iteration", exact=True).press("End")
    last = len(MarketModel().clustering.history)
    expect(page.locator(".wb-map h2")).to_contain_text(f"Iteration {last} of {last}")


@pytest.mark.slow
def test_the_slider_spans_the_run_and_reaches_steps_to_come(visit, day):
    page = visit()
    slider = page.get_by_label("Time", exact=True)
    expect(slider).to_have_attribute("max", "96")
    slider.press("ArrowRight")
    expect_step(page, OPENING_STEP + 1)
    box = slider.bounding_box()
    page.mouse.move(box["x"] + 0.44 * box["width"], middle := box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.75 * box["width"], middle, steps=5)
    page.wait_for_timeout(500)
    step = int(slider.input_value())
    page.mouse.up()
    assert 68 < step < 80
    expect_step(page, step)
    expect(slider).to_have_value(str(step))
    trades = day.steps["trades"].iloc[step - 1]
    expect(page.locator(".wb-map h2")).to_contain_text(f"{trades} trades")


@pytest.mark.slow
@pytest.mark.parametrize(("path", "text"), [("", ".wb"), ("/class/teach", "body")])
def test_browser_zoom_enlarges_the_text_and_pinching_is_allowed(visit, path, text):
    page = visit(path)

    def size_on_screen(width, height, zoom):
        """Zoom makes the window smaller in the page's pixels, and each of those larger."""
        page.set_viewport_size({"width": round(width / zoom), "height": round(height / zoom)})
        return zoom * page.locator(text).evaluate("e => parseFloat(getComputedStyle(e).fontSize)")

    for screen in (1366, 768), (1920, 1080):
        plain, larger, double = (size_on_screen(*screen, zoom) for zoom in (1, 1.25, 2))
        assert (larger > 1.1 * plain, double > 1.5 * plain) == (True, True)
    [viewport] = page.locator("meta[name=viewport]").evaluate_all("all => all.map(e => e.content)")
    assert not re.search("user-scalable|maximum-scale", viewport)


@pytest.mark.slow
def test_a_clicked_trade_is_explained(visit):
    page = visit()
    for x, y in pixels(page, TRADE_GREEN)[::40]:
        page.locator(".wb-map canvas").hover(position={"x": x, "y": y})
        if "→" in (tip := "".join(page.get_by_role("tooltip").all_inner_texts())):
            break
    page.mouse.down()
    page.mouse.up()
    seller, _, buyer = tip.partition(":")[0].split()
    expect(page.locator(".wb-panel")).to_contain_text(re.compile(rf"{seller} gets.*{buyer} pays"))
    expect(page.locator(".wb-panel")).to_contain_text(f"without {seller}")


@pytest.mark.slow
def test_trying_to_cheat(visit):
    page = visit()
    press(page, "Try to cheat")
    plot = page.get_by_label("Chart of Utility under Vickrey matching as printed")
    plot.drag_to(plot, source_position={"x": 110, "y": 90}, target_position={"x": 170, "y": 90})
    expect(page.locator(".wb-outcome")).to_have_text(
        ["This lie gains nothing.", re.compile(r"This lie gains \d")]
    )
    press(page, "Find the best lie")
    expect(page.locator(".wb-footer")).to_contain_text(["No lie pays", "best lie in this step"])
    press(page, "Audit these two")
    expect(page.locator(".wb-wide tr").nth(2)).to_contain_text("REFUTED", timeout=90_000)


@pytest.mark.slow
def test_a_comparison_can_be_cancelled_and_run(visit):
    page = visit()
    press(page, "Compare")
    press(page, "Compare these")
    expect(page.get_by_role("progressbar")).to_be_visible()
    press(page, "Savings")
    expect(page).to_have_url(re.compile("page=savings"))
    press(page, "Cancel")
    press(page, "Compare")
    expect(page.get_by_role("progressbar")).to_have_count(0)
    expect(page.locator(".wb-chart")).to_have_count(0)
    for name in "Sellers auction lots", "Fair-range matching", "Trade reduction":
        press(page, name)
    press(page, "Compare these")
    expect(page.locator(".wb-chart")).to_have_count(6, timeout=90_000)
    assert (
        save(page, "Local trade", "csv")
        .decode("utf-8-sig")
        .splitlines()[1]
        .startswith('"Local trade","Vickrey matching",489')
    )


@pytest.mark.slow
def test_the_microgrids_and_the_way_to_the_classroom(visit):
    page = visit()
    press(page, "Microgrids")
    press(page, "Open the hierarchy")
    expect(page.get_by_label("Lottery", exact=True)).to_contain_text("nothing to chance")
    page.get_by_role("button", name="Cut off").last.click()
    expect(page.get_by_role("button", name="Reconnect")).to_have_count(1)
    press(page, "Classroom")
    expect(page.get_by_role("link", name="Open a room")).to_have_attribute("href", "/class/teach")


@pytest.mark.slow
def test_figures_and_settings_download(visit, tmp_path):
    page = visit()
    page.get_by_label("Mechanism").select_option("uniform")
    page.get_by_label("Who lies").select_option("share")
    expect(page.get_by_label("Bid ÷ truth")).to_be_visible()
    for title in "the map", "Mean prices":
        assert ElementTree.fromstring(save(page, title, "svg")).findall(".//{*}path")
        picture = imread(io.BytesIO(save(page, title, "png")))
        assert (abs(picture[..., :3] * 255 - [0, 158, 115]).sum(axis=2) < 120).sum() > 100
    with page.expect_download() as download:
        page.get_by_role("link", name="Save these settings").click()
    download.value.save_as(file := tmp_path / download.value.suggested_filename)
    shown = pd.read_csv(io.BytesIO(save(page, "Mean prices", "csv"))).query("Series == 'Local'")
    again = run(file).steps["local_price"].iloc[:OPENING_STEP].dropna()
    assert shown["ct/kWh"].tolist() == approx(again.tolist(), abs=1e-3)


@pytest.mark.slow
def test_uploaded_files_are_shown_as_read_before_they_run(visit, tmp_path):
    folder = init(tmp_path).parent
    (folder / "load.csv").write_text((folder / "load.csv").read_text().replace(" (kWh)", ""))
    page = visit()
    press(page, "Your data")
    page.get_by_label("Add files").set_input_files(sorted(folder.glob("*.csv")))
    read = page.get_by_label("How they were read")
    expect(read).to_contain_text("load.csv: nothing tells whether 'H1' is energy or power")
    page.get_by_label("unit of load.csv").select_option("kWh")
    total = pd.read_csv(folder / "load.csv")["H1"].sum()
    expect(read.get_by_role("row", name="Load of H1")).to_contain_text(f"{total:.1f} kWh")
    expect(page.get_by_role("heading", name="load.csv: H1")).to_be_visible()
    press(page, "load.csv: H2")
    expect(page.get_by_role("heading", name="load.csv: H2")).to_be_visible()
    press(page, "Run this community")
    expect(page.get_by_text("6 agents")).to_be_visible()


@pytest.mark.slow
def test_the_fee_control_and_the_savings_page(visit):
    page = visit()
    expect(page.locator(".wb-figures").first).to_contain_text("0 ct/kWh")
    enter(page, "Local fee, ct", "10")
    expect(page.locator(".wb-figures").first).to_contain_text("10 ct/kWh")
    press(page, "Savings")
    (model := MarketModel(local_fee=10)).run_for(OPENING_STEP)
    fees = model.results().summary["local_fees"]
    expect(page.get_by_role("row", name="Local fees")).to_contain_text(f"€{fees / 100:.2f}")


@pytest.mark.slow
def test_voltages_on_the_map(visit, day):
    page, now = visit(), day.steps.iloc[OPENING_STEP - 1]
    for button, case in ("Voltages", ""), ("With no market", "baseline_"):
        press(page, button)
        low, high = now[f"{case}min_voltage"], now[f"{case}max_voltage"]
        expect(page.locator(".wb-map h2")).to_contain_text(f"{low:.3f} to {high:.3f} p.u.")
    assert pixels(page, OVERLOAD_RED)
    assert not pixels(page, TRADE_GREEN)
    with page.expect_download() as saved:
        page.get_by_label("Save the map").select_option("csv")
    assert pd.read_csv(saved.value.path())["Voltage"].max() == approx(high, abs=1e-4)
    press(page, "Trades")
    expect(page.locator(".wb-map h2")).to_contain_text("trades in this step")


@pytest.mark.slow
def test_reload_back_a_shared_link_and_a_restart_all_lead_to_the_same_place(visit, server):
    def expect_place(page, mechanism="uniform"):
        expect(page.get_by_label("Mechanism")).to_have_value(mechanism)
        expect(page.get_by_label("Agent", exact=True).locator(":checked")).to_have_text("G2")
        expect_step(page, 30)

    page = visit()
    page.get_by_label("Time", exact=True).fill("30")
    page.get_by_label("Agent", exact=True).select_option(label="G2")
    expect(page).to_have_url(re.compile("step=30&agent=G2$"))
    page.get_by_label("Mechanism").select_option("uniform")
    expect(page).to_have_url(re.compile("mechanism=uniform"))
    totals = page.locator(".wb-header .wb-figures").inner_text()
    expect_place(other := visit("/#" + page.url.partition("#")[2]))
    expect(other.locator(".wb-header .wb-figures")).to_have_text(totals, use_inner_text=True)
    other.close()

    press(page, "Savings")
    expect(page).to_have_url(re.compile("page=savings"))
    page.go_back()
    expect_place(page)
    page.go_back()
    expect_place(page, "vcg")
    page.go_forward()
    expect_place(page)
    page.reload()
    expect_place(page)

    visit.outage = True
    server.kill()
    expect(page.locator(".wb-lost")).to_be_visible()
    with page.expect_navigation(timeout=60_000):
        server.start()
    expect_place(page)
    press(page, "Step")
    expect_step(page, 31)


@pytest.mark.slow
def test_saved_settings_open_again(visit, tmp_path):
    page = visit("/#mechanism=uniform&mechanism.k=0.2")
    expect(page.get_by_label("Sellers' share")).to_have_value("0.2")
    with page.expect_download() as download:
        page.get_by_role("link", name="Save these settings").click()
    download.value.save_as(file := tmp_path / "mine.toml")
    (other := visit()).get_by_label("Open saved settings").set_input_files(file)
    expect(other.get_by_label("Sellers' share")).to_have_value("0.2")


@pytest.mark.slow
def test_on_a_phone_the_settings_fold_away(visit):
    page = visit("", 390, 844)
    expect(page.get_by_text("measures whether cheating pays")).to_be_in_viewport()
    expect(page.locator(".wb-map canvas")).to_be_in_viewport()
    expect(page.get_by_label("Mechanism")).to_be_hidden()
    press(page, "Show the settings")
    expect(page.get_by_label("Mechanism")).to_be_visible()


@pytest.mark.slow
def test_a_large_towns_map_shows_markets_until_it_is_zoomed(visit):
    page = visit("/#town=synthetic&prosumers=2000&restarts=1")
    expect(page.locator(".wb-map")).to_contain_text("share of its demand")
    assert pixels(page, SELLER_ORANGE) == []
    press(page, "Zoom in")
    expect(page.locator(".wb-map")).to_contain_text("Click an agent")
    assert pixels(page, SELLER_ORANGE)


@pytest.mark.slow
def test_each_lessons_answer_has_only_figures_that_stand_beside_it(visit):
    def figures(text):
        return re.findall(r"(?<![A-Z\d.])\d+(?:\.\d+)?", text)

    page = visit()
    press(page, "Lessons")
    press(page, "Start lesson 1")
    for number, lesson in enumerate(LESSONS, 1):
        expect(page.locator(".wb-lesson")).to_contain_text(f"Lesson {number}")
        press(page, lesson.change[0])
        answer, headline = page.locator(".wb-answer").inner_text(), page.locator(".wb-headline")
        before, after = figures(headline.inner_text())
        assert before != after
        shown = {before, after, *figures(page.locator(".wb-figure table").inner_text())}
        assert len(figures(answer)) >= 3
        assert set(figures(answer)) <= shown
        expect(page.locator(".wb-chart .wb-side")).to_have_text(["Before", "After"])
        if "so far" in (title := page.locator(".wb-chart").last.get_attribute("aria-label")):
            with page.expect_download() as download:
                page.get_by_label(f"Save {title}").last.select_option("csv")
            assert pd.read_csv(download.value.path()).iloc[-1, -1] == approx(
                float(after), abs=0.005
            )
        press(page, "Undo")
        expect(headline).to_contain_text("→ ?")
        if number < len(LESSONS):
            press(page, "Next lesson")
