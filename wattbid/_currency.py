"""Money as people write it. Everywhere else it is a number of hundredths."""

from typing import NamedTuple, Self

_SIGNS = {"EUR": "€", "EURO": "€", "GBP": "£", "USD": "$"}
_HUNDREDTHS = {"€": "ct", "£": "p", "CHF": "Rp.", "SEK": "öre", "PLN": "gr"}
_HUNDREDTHS |= dict.fromkeys(("$", "AUD", "CAD", "NZD"), "¢") | dict.fromkeys(("DKK", "NOK"), "øre")


class Currency(NamedTuple):
    """`sign` stands for the whole unit, and `cent` for its hundredth."""

    sign: str
    cent: str

    @classmethod
    def of(cls, name: str) -> Self:
        """From a sign such as €, or a code such as CHF."""
        sign = _SIGNS.get(name.upper(), name)
        return cls(sign, _HUNDREDTHS.get(sign.upper(), f"{sign} cents"))

    @property
    def per_kwh(self) -> str:
        return f"{self.cent}/kWh"

    def amount(self, hundredths: float) -> str:
        """Such as €93.57, or −CHF 1,204.00."""
        digits, gap = f"{abs(hundredths) / 100:,.2f}", " " * self.sign[-1].isalpha()
        return f"{'−' if hundredths < 0 and digits != '0.00' else ''}{self.sign}{gap}{digits}"

    def price(self, hundredths: float, form: str = ".1f") -> str:
        """Such as 17.7 ct/kWh."""
        return f"{hundredths:z{form}} {self.per_kwh}"

    def fill(self, label: str) -> str:
        """Put the names into a label that has {money} for the whole unit, or {cent}."""
        return label.format(money=self.sign, cent=self.cent)
