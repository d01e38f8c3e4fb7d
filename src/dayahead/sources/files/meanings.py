"""What a column's name, with its unit, says that it holds."""

import re

from dayahead.core.names import TARGETS
from dayahead.sources.files.names import key, squeezed, vocabulary, words

BY_UNIT, BY_WORD, AS_MEASURED, BY_NAME = 1, 2, 3, 4  # how surely a name claims a target

_LOAD = vocabulary(
    "load loads demand totaldemand consumption usage netzlast verbrauch stromverbrauch demanda consumo "
    "carga consommation forbrug forbruk forbrukning kulutus verbruik afname bezug netzbezug tuketim yuk "
    "zapotrzebowanie zuzycie fabbisogno carico spotreba нагрузка потребление"
)
_PRICE = vocabulary(
    "price prices spotprice lmp lmps lbmp rrp hoep mcp smp elspot preis strompreis precio preco prix prezzo "
    "pris prijs ptf fiyat cena hinta цена"
)
# These are also found inside compounds, and in scripts that set no spaces.
_INSIDE = {"load": re.compile("需要|使用量|负荷|負荷|수요"), "price": re.compile("価格|プライス|电价|가격")}
_FORECAST_INSIDE = re.compile(
    "forecast|progno[sz]|previs|previsão|prévis|vorhersage|voorspel|ennuste|tahmin|予測|予想|预测|прогноз"
)
_TRADED = re.compile("volum|traded|cleared|約定|入札")
_FORECAST = vocabulary("foecast fcst fc predicted prediction expected projected")
_DRIVER = vocabulary(
    "temperature temp temperatur temperatura weather drybulb dew dewpoint humidity wind windspeed solar "
    "pv cloud irradiance radiation rain precipitation pressure holiday generation production hydro nuclear "
    "gas coal oil carbon fuel import imports export exports capacity residual residuallast renewable "
    "renewables biomass lignite pumped pumping pumpspeicher storage battery erzeugung einspeisung "
    "generacion produccion injection injectie teruglevering plan planned programada"
)
_COMPONENT = vocabulary("congestion loss losses component mcc mlc mcl mce")
_COUNTER = vocabulary("cumulative accumulated register counter zahlerstand meterstand")
_IDENTIFIER = vocabulary(
    "id geoid ptid zoneid nodeid index idx unnamed code version nbr row latitude longitude lat lon"
)
_CALENDAR = vocabulary("year month day hour minute week weekday dayofweek dow quarter period dst no nr")
_POWER = re.compile(r"(?i)(?<![a-z/])([kmg]|(?=wh))(wh?)(?![a-z])( ?/ ?h\b)?")
_MONEY = re.compile(
    r"(?i)(eur|usd|aud|cad|gbp|dkk|nok|sek|chf|pln|nzd|ct|[$€£])(?:[ _]?(?:/|per)?[ _]?([km])wh|(?![a-z]))"
)
# Too short, or too like other words, to count without what they are the price of.
_OTHER_MONEY = re.compile(
    r"(?i)(?<![a-z])(tl|try|jpy|yen|inr|rs|czk|huf|ron|lei|bgn|brl|mxn|sgd|php|krw|cny|zar|uah|rub|euros?"
    r"|cents?|[oöø]re|kr|zł|[cp]|[円¥₹₺元])\.? ?/ ?([km])wh"
)


def is_identifier(name: str) -> bool:
    return bool(words(name) & _IDENTIFIER) or squeezed(name) in _CALENDAR or name == "#"


def is_forecast(text: str) -> bool:
    return bool(words(text) & _FORECAST or _FORECAST_INSIDE.search(key(text)))


def is_driver(name: str) -> bool:
    """Something that bears on a target and is none."""
    return bool(words(name) & _DRIVER) or is_forecast(name)


def is_component(name: str) -> bool:
    return bool(words(name) & _COMPONENT)


def is_qualified(name: str) -> bool:
    """Whether it says more than load and a unit, and so may be a part, as `WALES_DEMAND` is."""
    return bool(words(_POWER.sub("", name)) - _LOAD) and not words(name) & {
        "total",
        "actual",
        "system",
        "net",
    }


def unit_in(name: str, target: str) -> str | None:
    money = _OTHER_MONEY.search(name) or _MONEY.search(name)
    if target == "load":
        power = None if money and money[2] else _POWER.search(name)
        if power is None:
            return None
        return power[1].upper().replace("K", "k") + ("W" if power[3] else power[2].capitalize())
    if money is None or (money[1].lower() == "ct" and not money[2]):
        return None
    currency = {"€": "EUR", "£": "GBP", "CT": "ct", "円": "JPY"}.get(money[1].upper(), money[1].upper())
    return f"{currency}/{'k' if (money[2] or '').lower() == 'k' else 'M'}Wh"


def subject_of(text: str) -> str | None:
    """The one target that a name or a title speaks of."""
    about = [target for target in TARGETS if _speaks_of(text, target)]
    return about[0] if len(about) == 1 else None


def _speaks_of(text: str, target: str) -> bool:
    return bool(words(text) & (_LOAD if target == "load" else _PRICE) or _INSIDE[target].search(text))


def claim(name: str, unit: str, target: str) -> int:
    """How surely a column holds a target, from 0 for not at all. `unit` is from a row of its own."""
    text = f"{name} {unit}"
    terms = words(text)
    if key(name) == target:
        return BY_NAME
    if is_driver(name) or is_component(name) or "flag" in terms or is_identifier(name):
        return 0
    per_energy = bool(unit_in(text, "price") and re.search(r"(?i)[km]wh", text))
    if target == "price":
        return BY_WORD if _speaks_of(text, "price") else BY_UNIT * per_energy
    if per_energy or _speaks_of(text, "price") or terms & {"ahead", "factor"} or terms & _COUNTER:
        return 0
    if _speaks_of(text, "load") or re.match(r"last\b(?! [a-z])", key(name)):
        return AS_MEASURED if terms & {"actual", "real", "metered"} else BY_WORD
    return BY_UNIT * bool(_POWER.search(text) and not _TRADED.search(key(name)))
