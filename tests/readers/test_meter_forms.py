"""Layouts in the manner of utilities' portals and of loggers, all with the same two days."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from wattbid import InputError, inspect

TIMES = pd.date_range("2024-05-13", periods=48, freq="h")
USE = np.random.default_rng(0).gamma(2, 0.2, 48).round(3)
HOUR, ALL = pd.Timedelta(hours=1), f"{USE.sum():.3f}"


def rows(form, part=slice(None)):
    """`form` may use the start t, the end e, the hour's number n, and the use u."""
    cells = zip(TIMES[part], USE[part], strict=True)
    return "".join(form.format(t=t, e=t + HOUR, n=t.hour + 1, u=u) + "\n" for t, u in cells)


PLAIN = rows("{t},{u}")
DAYS = slice(24), slice(24, None)
FORMS = {
    "unit in a label": "Serial,Value,Type,Time\n" + rows("0001234,{u},Active Import (kW),{t}"),
    "duration": "UOM,kWh\n\nDate,Start,Duration,Use\n" + rows("{t:%m/%d/%Y},{t:%I:%M %p},60,{u}"),
    "irradiance": "Time,Beam (W/m^2),AC (kW)\n" + rows("{t},{n},{u}"),
    "summary above": "Date,kWh\n2024-05-11,9.5\n2024-05-12,10.2\n2024-05-13,20.1\n\nTime,kWh\n"
    + PLAIN,
    "summary below": "Time,kWh\n" + PLAIN + "\nDate,kWh\n2024-05-13,20.1\n2024-05-14,18.0\n",
    "months below": "Time,kWh\n" + PLAIN + "\nMonth,kWh\n2024-05,38.1\n",
    "sum on top": f"Time,kWh\nTotal,{ALL}\n" + PLAIN,
    "sum and mean": f"Time,kWh\n{PLAIN},{ALL}\n,{USE.mean():.3f}\n",
    "sums by day": "Time,kWh\n"
    + "".join(
        rows("{t},{u}", day) + f"{TIMES[day][0].date()},{USE[day].sum():.3f}\n" for day in DAYS
    ),
    "long preamble": "A note.\n" * 200 + "Time,kWh\n" + PLAIN,
    "registers like dates": "time;Register;Value;Unit\n"
    + rows("{t};1.8.0;{u};kWh\n{t};2.8.0;0;kWh"),
    "band like a time": "Date,Band,Start,kWh\n" + rows("{t:%Y-%m-%d},1-2,{t:%H:%M},{u}"),
    "times with a point": "Päivä;Klo;kWh\n" + rows("{t.day}.5.2024;{t.hour}.00;{u}"),
    "times with no mark": "Date,Time,kWh\n" + rows("{t:%Y%m%d},{t:%H%M},{u}"),
    "hours with a letter": "Date,Hour,kWh\n" + rows("{t:%Y-%m-%d},H{n:02},{u}"),
    "French": "Date;Heure;Consommation (kWh)\n" + rows("{t.day} mai 2024;{t:%Hh%M};{u}"),
    "newest first, to 00:00": "Date,Time,kWh\n"
    + rows("{t:%Y-%m-%d},{e:%H:%M},{u}", slice(None, None, -1)),
    "merged header": ",Import,,Export,\nTime,kWh,kvarh,kWh,kvarh\n" + rows("{t},{u},0.1,0,0.2"),
    "a remark in one row": "Time,kWh,Note\n" + PLAIN[:-1] + ",estimated\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form(write, form):
    read = inspect(write("m.csv", FORMS[form])).series[0].to_pandas()
    assert (list(read.index), read.tolist()) == (list(TIMES), approx(USE.tolist()))


def test_a_large_constant_beside_amounts_is_a_code(write):
    read = inspect(write("m.csv", "time,Article,Amount\n" + rows("{t},40123,{u}")), unit="kWh")
    assert ([series.name for series in read.series], "like a code" in read.notes[0]) == (
        ["Amount"],
        True,
    )


def test_a_table_beside_another_keeps_its_own_times(write):
    file = write("m.csv", "Time,A kWh,Time,B kWh\n" + rows("{t},{u},{e},{u}"))
    first = inspect(file)
    assert ([s.name for s in first.series], "--time-column 3" in first.notes[0]) == (
        ["A kWh"],
        True,
    )
    [second] = inspect(file, time_column=3, stamps="start").series
    assert (second.name, second.to_pandas().index[0]) == ("B kWh", TIMES[1])


def test_a_broken_first_row_is_no_header(write):
    with pytest.raises(InputError, match="line 2, column 'Time': '2024-05-13 0x"):
        inspect(write("m.csv", "Time,kWh\n" + PLAIN.replace(" 00", " 0x", 1)))


READINGS = 5000 + USE.cumsum()


@pytest.mark.parametrize(
    ("times", "readings", "options", "lost"),
    [
        (TIMES, READINGS - (np.arange(48) % 4 == 1), {}, 0),
        (TIMES, np.where(np.arange(48) < 30, READINGS, READINGS - READINGS[29]), {}, 0),
        (TIMES, [0, *READINGS[1:]], {}, USE[1]),
        (TIMES[np.arange(48) // 3 * 3 + (np.arange(48) > 0)], READINGS, {}, 0),
        (pd.date_range("2024-01-01", periods=48, freq="7D"), READINGS, {"step": 1440}, 0),
    ],
    ids=["jitter", "a new meter", "0 at first", "within a second", "weekly"],
)
def test_a_counter(write, times, readings, options, lost):
    text = "time,kWh\n" + "".join(f"{t},{v:.3f}\n" for t, v in zip(times, readings, strict=True))
    [series] = inspect(write("m.csv", text), **options).series
    assert series.values.sum() == approx(USE[1:].sum() - lost)
