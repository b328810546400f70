"""Whether a price is of the size that its currency leads one to expect."""

from collections.abc import Iterable

from wattbid._currency import Currency

# The most that a kWh usually costs, in hundredths. Of other currencies we cannot tell.
_DEAR = dict.fromkeys(("€", "£", "$", "CHF", "AUD", "CAD", "NZD"), 150.0)
_DEAR |= dict.fromkeys(("SEK", "NOK", "DKK", "PLN"), 750.0) | {"CZK": 3000.0}


def dearest(money: Currency) -> float:
    return _DEAR.get(money.sign.upper(), float("inf"))


def doubt_of_prices(what: str, prices: Iterable[float], money: Currency) -> str | None:
    """Of some prices for a kWh, any of which may be a slip. A price of 0 is none."""
    sizes = [abs(price) for price in prices if price]
    if sizes and max(sizes) > dearest(money):
        return (
            f"{what} reaches {money.price(max(sizes), ',g')}, or {money.amount(max(sizes))} for "
            "one kWh, which is unusually high. Check its unit."
        )
    if sizes and min(sizes) < 1:
        return (
            f"{what} is as low as {money.price(min(sizes), 'g')}, below 1 cent. Prices are in "
            f"hundredths, so {money.amount(100 * min(sizes))} is written {100 * min(sizes):g}."
        )
    return None
