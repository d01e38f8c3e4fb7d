"""Tell what a column holds from the words and the unit in its name."""

import re

from dayahead.sources.files.table.names import key, squeezed, vocabulary, words
from dayahead.sources.files.table.subjects import (
    LOAD_WORDS,
    WEATHER_WORDS,
    is_driver,
    mentions,
    mentions_outflow,
    subject_of,
)
from dayahead.sources.files.values.units import is_money_per_energy, unit_in, without_power_unit

BY_UNIT, BY_WORD, AS_MEASURED, BY_NAME = 1, 2, 3, 4  # how surely a name claims a target

_TRADED = re.compile("volum|traded|cleared|množství|wolumen|mcv|約定|入札")
_WEATHER_DETAIL = vocabulary(
    "air outdoor outside ambient mean avg min max relative speed cover point solar global shortwave public "
    "school is c f m deg degc celsius"
)
# Beside a word for load, these make it something worked out from the load, or a part of it.
_DERIVED = vocabulary("net peak max maximum min minimum self response previous prior kva mva")
_OTHER_QUANTITY = re.compile(
    r"\b(m3|ccf|therms?|gallons|lit(re|er)s|costs?|kosten)\b|[(\[](a|v|hz|l|gal)[)\]]"
)
# Beside a price, these make a column in MW a quantity of the auction.
_AUCTION = vocabulary(
    "successful matched cleared accepted traded bid bids offer offers offered buy sell bought sold purchase "
    "purchases sale sales auction flow flows balance saldo position exchange supply kauf verkauf "
    "compra venta "
    "casada acquisti vendite nakup prodej predaj"
)
_TEMPERATURE = re.compile(r"° ?[cf]\b|^\w+temperatu+r[ae]?$")
# Unlike the words for them, these units cannot be part of a meter's name.
_OTHER_UNIT = re.compile(
    r"(?<![a-z])([km]?varh?|m3|therms|ccf)(?![a-z])|[(\[](v|hz|%|[km]vah?)[)\]]|power factor"
)
_METER = vocabulary(
    "meter metering point number no nr num customer client account site premise building household "
    "contador compteur zahler zaehler nmi esiid cups pod"
)
_NO_CONSUMPTION = re.compile(
    "(no|zero) (consumption|usage)|geen verbruik|kein verbrauch|(pas de|aucune) "
    "consommation|(sin|sem) consumo"
    "|nessun consumo|(intet|ingen|ikke noe) (forbrug|forbruk|förbrukning)"
)
_WHOLE = vocabulary("total totale totaal gesamt system")
_STATISTIC = vocabulary("average avg mean max maximum min minimum mittel mittelwert moyenne promedio")
_STATUS = vocabulary("status quality flag qualitat qualite statut calidad")
_MEASURED = vocabulary("actual real metered measured rt")
_AFTER_THE_AUCTION = vocabulary("imbalance balancing intraday")
_COMPONENT = vocabulary("congestion loss losses component mcc mlc mcl mce")
_COUNTER = vocabulary("cumulative accumulated register counter zahlerstand meterstand")
_IDENTIFIER = vocabulary(
    "id geoid ptid zoneid nodeid index idx unnamed code version nbr row latitude longitude lat lon "
    "serial identifiant mprn mpan prm ean"
)
_CALENDAR = vocabulary("year month day hour minute week weekday dayofweek dow quarter period dst no nr")


def is_identifier(name: str) -> bool:
    return bool(words(name) & _IDENTIFIER) or squeezed(name) in _CALENDAR or name == "#"


def is_derived(name: str) -> bool:
    return bool(words(re.sub(r"(?i)\d+[ _-]?min", "", name)) & _DERIVED)  # "15 min" is no minimum


def is_other_quantity(name: str) -> bool:
    """Tell whether a column holds money, water or amperes, even under a name such as `Usage`."""
    return not unit_in(name, "load") and bool(unit_in(name, "price") or _OTHER_QUANTITY.search(key(name)))


def has_other_unit(text: str) -> bool:
    """Tell whether a name states a unit that no load has, such as kvarh, volts or euros."""
    money = re.search(r"[$€£]|[(\[][A-Za-z]{3}[)\]]", text) and unit_in(text, "price")
    return not unit_in(text, "load") and bool(money or _OTHER_UNIT.search(key(text)))


def without_direction(name: str) -> str:
    """Return what `Hall 1 import` and `Hall 1 export` have in common."""
    terms = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_power_unit(name)))
    inflow = ("import", "imported", "delivered", "levering")
    return key(
        " ".join(t for t in terms if not (mentions_outflow(t) or mentions(t, "load") or key(t) in inflow))
    )


def is_outflow(text: str) -> bool:
    return mentions_outflow(text) and "import" not in words(text) and subject_of(text) is None


def is_auction_quantity(name: str) -> bool:
    """Tell whether a name is that of an exchange's volume, flow or balance, which are in MW or MWh."""
    traded = words(name) & _AUCTION or (_TRADED.search(key(name)) and not mentions(name, "load"))
    return bool(traded) and unit_in(name, "load") not in ("W", "Wh", "kW", "kWh")


def is_no_load(name: str) -> bool:
    """Tell whether a name is that of an export, or of a flow or balance in MW, with no word for load."""
    is_traded = words(name) & _AUCTION - {"supply", "purchase", "purchases", "bought"} and "M" in str(
        unit_in(name, "load")
    )
    return is_outflow(name) or bool(is_traded and subject_of(name) is None)


def may_name_a_meter(name: str) -> bool:
    return is_identifier(name) or bool(words(name) and words(name) <= _METER)


def says_no_consumption(label: str) -> bool:
    return bool(_NO_CONSUMPTION.fullmatch(key(label)))


def says_total(label: str) -> bool:
    return bool(
        words(label)
        & {*_WHOLE, "sum", "summe", "summa", "somme", "som", "suma", "totals", "subtotal", "all", "rto"}
    )


def is_summary(name: str) -> bool:
    return says_total(name) or bool(words(name) & {*_STATISTIC, "base", "peak"})


def describes_meters(name: str) -> bool:
    """Tell whether a column is a meter's status, or only a statistic of the others such as `Max`."""
    terms = words(without_power_unit(name))
    is_statistic = bool(terms) and terms <= _STATISTIC
    last = re.split(r"[\W_]+", name.strip(" )]"))[-1]  # `Quality Foods` is a customer
    return bool(words(last) & _STATUS) or (is_statistic and not re.search(r"\d", name))


def is_weather_or_calendar(name: str) -> bool:
    """Tell whether a whole name is that of an input, so not a meter's such as `Solar Street`."""
    if _TEMPERATURE.search(key(name)) and not unit_in(name, "load"):
        return True
    terms = words(re.sub(r"[(\[].*|(?<=[a-z])(?=[A-Z])", " ", name))
    return (
        bool(terms & WEATHER_WORDS) and terms <= WEATHER_WORDS | _WEATHER_DETAIL and not unit_in(name, "load")
    )


def is_row_number(name: str) -> bool:
    return squeezed(name) in {*_CALENDAR, "id", "index", "idx", "row", "unnamed0", ""}


def is_component(name: str) -> bool:
    return bool(words(name) & _COMPONENT)


def is_qualified(name: str) -> bool:
    """Tell whether a name says more than load and a unit, and so may be a part, as `WALES_DEMAND` is."""
    return bool(words(without_power_unit(name)) - LOAD_WORDS) and not words(name) & {*_WHOLE, "actual"}


def is_total(name: str) -> bool:
    return bool(words(name) & _WHOLE and unit_in(name, "load"))


def match_strength(name: str, unit: str, target: str) -> int:
    """Rate how well a column's name fits a target, from 0 to BY_NAME. `unit` is from a row of units."""
    text = f"{name} {unit}"
    terms = words(text)
    if key(name) == target:
        return BY_NAME
    if is_driver(name) or is_component(name) or "flag" in terms or is_identifier(name):
        return 0
    per_energy = is_money_per_energy(text)
    if target == "price":
        if mentions(text, "price"):
            return BY_UNIT if terms & _AFTER_THE_AUCTION else BY_WORD
        return (BY_WORD if "ahead" in terms else BY_UNIT) * per_energy
    if per_energy or mentions(text, "price") or terms & {"ahead", "factor"} or terms & _COUNTER:
        return 0
    if is_other_quantity(text) or is_no_load(name):
        return 0
    if mentions(text, "load") or re.match(r"last\b(?! [a-z])", key(name)):
        if is_derived(name):
            return BY_UNIT
        return AS_MEASURED if terms & _MEASURED else BY_WORD
    return BY_UNIT * bool(unit_in(text, "load") and not _TRADED.search(key(name)))
