import pandas as pd
import pytest
from openpyxl import Workbook

from wattbid import InputError, InputWarning, clear, read_book

ORDERS = [("007", "sell", 1234.5, -8.25), ("Müller", "buy", 4, 30)]
CLEAN = "id,side,kwh,price\n007,sell,1234.5,-8.25\nMüller,buy,4,30\n"
HEADER = "id,side,kwh,price\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("ü", "u\u0308").replace("1234.5", "\uff11\u00a0234\uff0e5"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", ",,\n") + ",,,,,\n\x1a",
        "sep=;\nid;side;kwh;price\n007;sell;1.234,5;-8,25\nMüller;buy;4;30,00",
        'Bids, June\n\n"ID","Side","kWh","Price (ct)"\n007,SELL,"1,234.5",−8.25\n\nMüller,Buy,4,30',
        "price;note;kwh;id;side\n-8,25 €;a;1 234,5;007;sell\n# a remark\n30;;4;Müller;buy",
        HEADER + "007,sell,1.2345e3,-8.25\n" + HEADER + "Müller,buy,+4,30.\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_tables_as_people_save_them(write, text, encoding):
    assert list(read_book(write("book.csv", text, encoding))) == ORDERS


def test_a_code_page_is_assumed_aloud_or_can_be_named(write):
    with pytest.warns(InputWarning, match="read as Windows-1252"):
        assert list(read_book(write("book.csv", CLEAN, "cp1252"))) == ORDERS
    polish = write("book.csv", HEADER + "Łódź,buy,1,1", "cp1250")
    assert read_book(polish, encoding="cp1250").ids == ("Łódź",)


def test_a_workbook_with_a_cover_sheet(tmp_path):
    workbook = Workbook()
    workbook.active.append(["About"])
    sheet = workbook.create_sheet()
    for row in ["Bids"], [], HEADER.split(","), *ORDERS, [12, "buy", "1,5", 0.125]:
        sheet.append(row)
    workbook.save(tmp_path / "book.xlsx")
    assert list(read_book(tmp_path / "book.xlsx")) == [*ORDERS, ("12", "buy", 1.5, 0.125)]


def test_an_ambiguous_number_is_settled_by_an_option(write):
    path = write("book.csv", "id;side;kwh;price\nA;buy;1.234;30")
    with pytest.raises(InputError, match=r"line 2, column 'kwh': .* 1.234 or 1234. Pass --decimal"):
        read_book(path)
    assert [read_book(path, decimal=mark).kwh[0] for mark in ".,"] == [1.234, 1234]
    assert read_book(write("book.csv", HEADER + "A,buy,1.234,30")).kwh[0] == 1.234


def orders(**fields):
    return {"kind": "orders", "orders": [{"id": "A", "side": "buy", "kwh": 1, "price": 2} | fields]}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "", "no header was found"),
        ("a.csv", "id,side,kwh\nA,buy,1", "there is no column 'price'"),
        ("a.csv", "id,side,kwh,price,price\n", "two columns named 'price'"),
        ("a.csv", HEADER + "A,buy,1,5,30", "line 2 has more cells than the header"),
        ("a.csv", HEADER + "\nA,buy,abc,30", "line 3, column 'kwh': 'abc' is not a number"),
        ("a.csv", HEADER + "A,buy,1,nan", "'nan' is not a number"),
        ("a.csv", HEADER + "A,buy,1,1e999", "past the limit"),
        ("a.csv", HEADER + "A,buy,-1,30", "line 2, column 'kwh': must be 0 or more"),
        ("a.csv", HEADER + ",buy,1,30", "column 'id': the cell is empty"),
        ("a.csv", HEADER + "A,seller,1,30", "Did you mean 'sell'"),
        ("a.csv", HEADER + 'A,buy,1.5,"2,5"', "'2,5' is not a number with '.'"),
        ("a.csv", b"\x89PNG\r\n\x1a\n\x00\x00\rIHDR", "is not a text file"),
        ("a.xlsx", b"PK\x03\x04 cut short", "cannot be opened as xlsx"),
        ("a.json", '{"kind": "orders",\n"orders": [}', "line 2, column 12: this is not valid JSON"),
        ("a.json", '{"kind": "orders", "kind": "orders"}', "the key 'kind' appears twice"),
        ("a.json", "[]", 'an object with a "kind"'),
        ("a.json", {"kind": "order"}, "Did you mean 'orders'"),
        ("a.json", {"kind": "orders"}, "orders: is required"),
        ("a.json", orders() | {"losses": {}}, "Did you mean 'loss'"),
        ("a.json", orders() | {"format_version": 3}, "reads up to version 2, not 3"),
        ("a.json", orders(kwh=-1), r"orders\[0\].kwh: must be greater"),
        ("a.json", orders(price=True), r"orders\[0\].price: must be a number"),
        ("a.json", orders(price=float("nan")), "must be a finite number"),
    ],
)
def test_a_bad_file_is_named_with_place_and_cause(write, name, content, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_book(write(name, content))


def test_json_dict_table_and_dataframe_give_one_outcome(write):
    frame = pd.DataFrame(ORDERS, columns=["id", "side", "kwh", "price"])
    stored = {"kind": "orders", "orders": frame.to_dict("records")}
    files = write("a.csv", CLEAN), write("a.json", stored, "utf-16"), write("a.txt", stored)
    for source in frame, frame.set_index("id"), stored, *files:
        assert clear(source).participants["money"].to_dict() == {"007": 120, "Müller": -120}
