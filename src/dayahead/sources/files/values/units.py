"""Recognise units of power, energy and money as headers write them."""

import re

_POWER = re.compile(r"(?i)(?<![a-z/])([kmg]|(?=wh)|(?<=[(\[])(?=w[)\]]))(wh?)(?![a-z])( ?/ ?h\b)?")
# A currency begins a word, as in `SpotPriceEUR`: `Valeur` holds no euros.
_WORD_START = r"(?:(?<![a-z])|(?<=price)|(?<=pris)|(?<=preis)|(?-i:(?<=[a-z])(?=[A-Z])))"
_MONEY = re.compile(
    rf"(?i)({_WORD_START}(?:eur|usd|aud|cad|gbp|dkk|nok|sek|chf|pln|nzd|ct)|[$€£])"
    r"(?:[ _]?(?:/|per)?[ _]?([km])wh|(?![a-z]))"
)
# Too short, or too like other words, to count without what they are the price of.
_OTHER_MONEY = re.compile(
    r"(?i)(?<![a-z])(tl|try|jpy|yen|inr|rs|czk|huf|ron|lei|bgn|brl|mxn|sgd|php|krw|cny|zar|uah|rub|euros?"
    r"|cents?|[oöø]re|kr|kč|zł|[cp]|[円¥₹₺元])\.? ?/ ?([km])wh"
)
_ABBREVIATED = {
    r"(?i:kilo[ _]?watt|квт)": " kW",
    r"(?i:mega[ _]?watt|мвт)": " MW",
    r"(?<=[kM]W)(?i:[ _-]?(hours?|stunden?)|[·*. -]?ч)": "h",
    r"(?i:dollars?[ _]?per) *": "$/",
    r"(?<=[a-z])(?<!per)(?<!Per)(?=[KMG]Wh?\b)": " ",  # ConsumptionMWh
    r"/ +": "/",
}


def _abbreviated(text: str) -> str:
    for pattern, short in _ABBREVIATED.items():
        text = re.sub(pattern, short, text)
    return text


def unit_in(name: str, target: str) -> str | None:
    name = _abbreviated(name)
    money = _OTHER_MONEY.search(name) or _MONEY.search(name)
    if target == "load":
        power = None if money and money[2] else _POWER.search(name)
        if power is None:
            return None
        return power[1].upper().replace("K", "k") + ("W" if power[3] else power[2].capitalize())
    if money is None or (money[1].lower() == "ct" and not money[2]):
        return None
    currency = {"€": "EUR", "£": "GBP", "CT": "ct", "円": "JPY", "EURO": "EUR", "EUROS": "EUR"}.get(
        money[1].upper(), money[1].upper()
    )
    return f"{currency}/{'k' if (money[2] or '').lower() == 'k' else 'M'}Wh"


def is_money_per_energy(text: str) -> bool:
    return bool(unit_in(text, "price") and re.search(r"(?i)[km]wh", _abbreviated(text)))


def without_power_unit(name: str) -> str:
    return _POWER.sub("", _abbreviated(name))
