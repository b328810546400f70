"""Each kind of fault, written in many ways from known values."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from wattbid import inspect

ZONE = "Europe/Madrid"


class Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def __call__(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def use(self, day="2024-05-13", days=3, minutes=None):
        end = pd.Timestamp(day) + pd.Timedelta(days=days)
        times = pd.date_range(day, end, freq=f"{minutes or self(15, 30, 60)}min", tz=ZONE)[:-1]
        return pd.Series(self.rng.gamma(2, 0.2, len(times)).round(3) + 0.001, times).round(3)

    def file(self, folder, rows):
        """As CSV in either spelling, or as xlsx."""
        if self(0, 0, 0, 1):
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append([None if cell == "" else cell for cell in row])
            book.save(path := folder / "m.xlsx")
            return path
        separator, mark = self((",", "."), (";", ","), ("\t", "."))
        width = self(0, max(map(len, rows)))

        def text(cell):
            return (
                f"{cell:.4f}".replace(".", mark)
                if isinstance(cell, float)
                else f'"{cell}"'
                if separator in str(cell)
                else str(cell)
            )

        lines = (separator.join([*map(text, row), *[""] * (width - len(row))]) for row in rows)
        (path := folder / "m.csv").write_text("\n".join(lines), "utf-8")
        return path


def assert_reads(series, kwh):
    read = series.to_pandas()
    assert list(read.index) == list(kwh.index)
    assert read.to_numpy() == approx(kwh.to_numpy(), abs=1e-6, nan_ok=True)


def stamps(kwh):
    return kwh.index.strftime("%Y-%m-%d %H:%M")


TITLES = [
    ["Usage report"],
    [],
    ["From", "2024-05-13"],
    ["To", "2024-05-15"],
    ["Created", "2024-06-01 09:30", "by", "portal"],
    ["Customer", 4711],
    ["Latitude (degrees):", 45.5],
    ["2024-05-13 00:00", "to", "2024-05-16 00:00"],
    ["Interval", "15 min"],
]
FOOTERS = [
    [],
    ["E: estimated"],
    ["1) provisional", "see the terms"],
    ["Made by a model", "2001-2024", "a", "b", "c", "d"],
    ["Rows", 288],
]


@pytest.mark.parametrize("seed", range(150))
def test_whatever_stands_above_between_or_below(tmp_path, seed):
    pick = Draw(seed)
    kwh = pick.use()
    meters = {"North": kwh, "South": (kwh[::-1].set_axis(kwh.index) * 2).round(3)}
    when = pick(["Time"], ["Date", "Time"], ["Clock"])
    forms = {
        "Time": "%H:%M" if len(when) > 1 else "%Y-%m-%d %H:%M",
        "Date": "%d.%m.%Y",
        "Clock": "%H:%M",
    }
    blocks = pick(
        "days", "meters in headers", "meters in titles", *["none"] * 2 * (when != ["Clock"])
    )
    sums, rows = (
        pick(None, "Total", ""),
        [pick(*TITLES) for _ in range(pick(0, 2, 5))] * (when != ["Clock"]),
    )
    rows += [[]] * bool(rows)

    def header(names):
        blank = [""] * len(when)
        return pick(
            [[*when, *(f"{name} (kWh)" for name in names)]],
            [[*when, *names], [*blank, *["kWh"] * len(names)]],
            *[
                [
                    [*blank, *names],
                    [*blank, *["Analog"] * len(names)],
                    [*when, *["[kWh]"] * len(names)],
                ]
            ]
            * (len(names) > 1),
        )

    def block(head, names, own, title=None):
        columns = [meters[name][own] for name in names]
        rows.extend([[title]] * bool(title) + head)
        for time, *values in zip(columns[0].index, *columns, strict=True):
            rows.append([*(time.strftime(forms[part]) for part in when), *values])
        if sums is not None:
            rows.append([sums, *[""] * (len(when) - 1), *(round(c.sum(), 3) for c in columns)])
        rows.extend(pick([], [[]]))

    both, one = header(list(meters)), header(["Usage"])
    if blocks == "none":
        block(both, meters, slice(None))
    for day in () if blocks == "none" else np.unique(kwh.index.date):
        own = kwh.index.date == day
        if blocks == "days":
            block(both, meters, own, f"Day {day}")
        for name in () if blocks == "days" else meters:
            if blocks == "meters in titles":
                block(one, [name], own, f"Meter {name}, {day}")
            else:
                block([[*when, f"{name} (kWh)"]], [name], own, f"Day {day}")
    rows += [pick(*FOOTERS) for _ in range(pick(0, 3))]
    read = inspect(pick.file(tmp_path, rows), timezone=ZONE)
    assert len(read.series) == 2
    for series, (name, own) in zip(read.series, meters.items(), strict=True):
        assert name in series.name
        assert_reads(series, own)


@pytest.mark.parametrize("seed", range(80))
def test_a_counter_with_any_fault_gives_its_total(tmp_path, seed):
    pick = Draw(seed)
    kwh, rng = pick.use(days=pick(2, 4)), pick.rng
    readings = (pick(0, 40, 8000, 120_000) + kwh.cumsum()).round(3)
    total, values = readings.iloc[-1] - readings.iloc[0], readings.to_numpy().copy()
    for at in rng.choice(np.arange(3, len(values) - 6, 8), pick(0, 1, 3), replace=False):
        fault = pick("small", "low", "zero", "spike", "blank")
        length = pick(1, 1, 3) if fault in ("zero", "blank") else 1
        wrong = {
            "small": values[at - 1] - 0.05,
            "low": values[at] * 0.5 - 2,
            "zero": 0,
            "spike": values[at] + 9000,
        }
        values[at : at + length] = wrong.get(fault, np.nan)
    times = kwh.index
    if pick("even", "uneven") == "uneven":
        times = times[0] + pd.to_timedelta(
            np.cumsum(rng.choice([7, 20, 300, 1900, 3600], len(times))), "s"
        )
    rows = [
        [t.isoformat(), "unavailable" if v != v else v]
        for t, v in zip(times, values.tolist(), strict=True)
    ]
    read = inspect(pick.file(tmp_path, [["time", "Import kWh"], *rows[:: pick(1, -1)]]))
    assert read.series[0].values.sum() == approx(total, abs=1e-6)
    assert read.series[0].values.min() >= 0
    assert "Read as a counter" in " ".join(read.notes)


@pytest.mark.parametrize("seed", range(40))
def test_ordinary_series_are_not_taken_for_counters(tmp_path, seed):
    pick = Draw(seed)
    kwh = pick.use(days=pick(1, 3))
    hours = (kwh.index.hour + kwh.index.minute / 60).to_numpy()
    sun = np.maximum(np.sin((hours - 6) / 12 * np.pi), 0)
    kwh = pick(
        kwh * 0 + sun, kwh * sun, 40 + kwh / 20 + sun, kwh.round(0), kwh * (hours == 19)
    ).round(3)
    rows = [["time", "kWh"], *zip(stamps(kwh), kwh.tolist(), strict=True)]
    assert_reads(inspect(pick.file(tmp_path, rows), timezone=ZONE).series[0], kwh)


@pytest.mark.parametrize("seed", range(60))
def test_no_code_is_preferred_to_the_amounts(tmp_path, seed):
    pick = Draw(seed)
    kwh = pick.use(days=1)
    others = {
        pick("Product code", "Article"): "8716867000030",
        pick("Point", "EAN"): "541448800000000001",
        pick("Resolution", "Multiplier"): pick(15, 1),
        pick("Row", "Position"): range(1, len(kwh) + 1),
        "Quality": pick("OK", 56),
    }
    chosen = {
        name: others[name] for name in pick.rng.choice(list(others), pick(1, 3, 5), replace=False)
    }
    table = pd.DataFrame(
        {"Start": stamps(kwh), pick("Quantity", "Mængde"): kwh.array, "Unit": "kWh", **chosen}
    )
    table = table.iloc[:, pick.rng.permutation(table.shape[1])]
    rows = [list(table), *table.astype(object).to_numpy().tolist()]
    [series] = inspect(pick.file(tmp_path, rows), timezone=ZONE, **pick({}, {"unit": "kWh"})).series
    assert_reads(series, kwh)


@pytest.mark.parametrize("seed", range(100))
def test_hours_in_any_spelling_over_a_clock_change(tmp_path, seed):
    pick = Draw(seed)
    kwh = pick.use(pick("2024-03-30", "2024-10-26", "2024-05-13"), minutes=pick(60, 60, 15))
    times, step = kwh.index, kwh.index[1] - kwh.index[0]
    date, clock, since_midnight = (
        times.strftime("%Y-%m-%d"),
        times.tz_localize(None),
        times - times.normalize(),
    )

    def hours(spans):
        return [f"{s.seconds // 3600 + 24 * s.days:02}:{s.seconds // 60 % 60:02}" for s in spans]

    ways = [
        {"Fecha": date, pick("Hora", "Tunti", "Periodo"): since_midnight // step + 1},
        {"Fecha": date, "Hora": hours(since_midnight + step)},
        {"Stamp": date + " " + pd.Index(hours(since_midnight + step))},
        {"Date": date, "End": hours(clock - clock.normalize() + step)},
        {"Date": date, "End": (clock + step).strftime("%H:%M")},
        {"Interval end": (times + step).strftime("%Y-%m-%d %H:%M")},
        {
            "Date": date.where(since_midnight == pd.Timedelta(0), ""),
            "Time": times.strftime("%H:%M"),
        },
        {"time": times.strftime(pick("%Y%m%d:%H%M", "%d.%m.%Y klo %H.%M", "%Y-%m-%d %H:%M %Z"))},
        {
            "time": times.strftime("%Y-%m-%d %H:%M:%S  to ")
            + (times + step).strftime("%Y-%m-%d %H:%M:%S")
        },
    ]
    if step.seconds == 3600:
        ways.append({"Dato": times.strftime("%Y-%m-%d Kl. %H-") + (times + step).strftime("%H")})
        ways.append(
            {"Date": date, "Hours": times.strftime("%H - ") + (clock + step).strftime("%H")}
        )
    if pick(0, 1):
        kwh[times.hour == 2] = np.nan
    table = pd.DataFrame(pick(*ways) | {"kWh": kwh.array}).astype(object).fillna("")
    rows = [list(table), *table.to_numpy().tolist()]
    assert_reads(inspect(pick.file(tmp_path, rows), timezone=ZONE).series[0], kwh)
