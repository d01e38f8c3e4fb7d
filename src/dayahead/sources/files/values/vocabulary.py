"""Tell what a column holds from the words and the unit in its name."""

import re

from dayahead.core.names import TARGETS
from dayahead.sources.files.table.names import key, squeezed, vocabulary, words
from dayahead.sources.files.values.units import is_money_per_energy, unit_in, without_power_unit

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
_TRADED = re.compile("volum|traded|cleared|množství|wolumen|mcv|約定|入札")
_FORECAST = vocabulary("foecast fcst fc predicted prediction expected projected scheduled mtlf stlf")
_WEATHER = vocabulary(
    "temperature temp temperatur temperatura weather drybulb dew dewpoint humidity wind windspeed cloud "
    "irradiance radiation rain precipitation pressure holiday"
)
_WEATHER_DETAIL = vocabulary(
    "air outdoor outside ambient mean avg min max relative speed cover point solar global shortwave public "
    "school is c f m deg degc celsius"
)
_DRIVER = _WEATHER | vocabulary(
    "solar pv generation production hydro nuclear "
    "gas coal oil carbon fuel import imports export exports capacity residual residuallast renewable "
    "renewables biomass lignite pumped pumping pumpspeicher storage battery erzeugung einspeisung "
    "generacion produccion injection injectie teruglevering plan planned programada "
    "gaz ttf nbp brent eua emission emissions eolien eolica eolico solaire fotovoltaica produzione "
    "reactive reactiva kvar kvarh mvar mvarh"
)
# Beside a word for load, these make it something worked out from the load, or a part of it.
_DERIVED = vocabulary("net peak max maximum min minimum self response previous prior kva mva")
_OTHER_QUANTITY = re.compile(r"\b(m3|ccf|therms?|gallons|lit(re|er)s|costs?|kosten)\b|[(\[](a|v|hz)[)\]]")
_OUTFLOW = vocabulary(
    "export exports exported injection injectie teruglevering einspeisung generation production returned "
    "received feedin surplus vertida excedentes immessa injecao teruggeleverd"
)
_OUTFLOW_INSIDE = re.compile(r"feed[ -]in|\b2\.8\.\d")  # 2.8.x is the OBIS code of exported energy
# Beside a price, these make a column in MW a quantity of the auction.
_AUCTION = vocabulary(
    "successful matched cleared accepted traded bid bids offer offers offered buy sell bought sold purchase "
    "purchases sale sales auction flow flows balance saldo position exchange supply kauf verkauf "
    "compra venta "
    "casada acquisti vendite nakup prodej predaj"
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


def is_forecast(text: str) -> bool:
    load_ahead = "ahead" in words(text) and subject_of(text) == "load"
    return load_ahead or bool(words(text) & _FORECAST or _FORECAST_INSIDE.search(key(text)))


def is_driver(name: str) -> bool:
    """Tell whether a name is that of something which bears on a target, such as the weather."""
    return bool(words(name) & _DRIVER) or "co2" in key(name) or is_forecast(name)


def is_derived(name: str) -> bool:
    return bool(words(re.sub(r"(?i)\d+[ _-]?min", "", name)) & _DERIVED)  # "15 min" is no minimum


def is_other_quantity(name: str) -> bool:
    """Tell whether a column holds money, water or amperes, even under a name such as `Usage`."""
    return not unit_in(name, "load") and bool(unit_in(name, "price") or _OTHER_QUANTITY.search(key(name)))


def is_outflow(text: str) -> bool:
    return mentions_outflow(text) and "import" not in words(text) and subject_of(text) is None


def mentions_outflow(text: str) -> bool:
    return bool(words(text) & _OUTFLOW or _OUTFLOW_INSIDE.search(key(text)))


def is_auction_quantity(name: str) -> bool:
    """Tell whether a name is that of an exchange's volume, flow or balance, which are in MW or MWh."""
    traded = words(name) & _AUCTION or (_TRADED.search(key(name)) and not _mentions(name, "load"))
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
    return bool(words(label) & {*_WHOLE, "sum", "summe", "som", "suma", "totals", "subtotal", "all", "rto"})


def is_weather_or_calendar(name: str) -> bool:
    """Tell whether a whole name is that of an input, so not a meter's such as `Solar Street`."""
    terms = words(re.sub(r"[(\[].*|(?<=[a-z])(?=[A-Z])", " ", name))
    return bool(terms & _WEATHER) and terms <= _WEATHER | _WEATHER_DETAIL and not unit_in(name, "load")


def is_row_number(name: str) -> bool:
    return squeezed(name) in {*_CALENDAR, "id", "index", "idx", "row", "unnamed0", ""}


def is_component(name: str) -> bool:
    return bool(words(name) & _COMPONENT)


def is_qualified(name: str) -> bool:
    """Tell whether a name says more than load and a unit, and so may be a part, as `WALES_DEMAND` is."""
    return bool(words(without_power_unit(name)) - _LOAD) and not words(name) & {*_WHOLE, "actual"}


def is_total(name: str) -> bool:
    return bool(words(name) & _WHOLE and unit_in(name, "load"))


def subject_of(text: str) -> str | None:
    """Return the target that a name or a title mentions, if it mentions just one."""
    about = [target for target in TARGETS if _mentions(text, target)]
    return about[0] if len(about) == 1 else None


def _mentions(text: str, target: str) -> bool:
    return bool(words(text) & (_LOAD if target == "load" else _PRICE) or _INSIDE[target].search(text))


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
        if _mentions(text, "price"):
            return BY_UNIT if terms & _AFTER_THE_AUCTION else BY_WORD
        return (BY_WORD if "ahead" in terms else BY_UNIT) * per_energy
    if per_energy or _mentions(text, "price") or terms & {"ahead", "factor"} or terms & _COUNTER:
        return 0
    if is_other_quantity(text) or is_no_load(name):
        return 0
    if _mentions(text, "load") or re.match(r"last\b(?! [a-z])", key(name)):
        if is_derived(name):
            return BY_UNIT
        return AS_MEASURED if terms & _MEASURED else BY_WORD
    return BY_UNIT * bool(unit_in(text, "load") and not _TRADED.search(key(name)))
