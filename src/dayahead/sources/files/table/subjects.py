"""Tell what a title or a name is about: a target, a forecast, an export or another driver."""

import re

from dayahead.core.names import TARGETS
from dayahead.sources.files.table.names import key, vocabulary, words

LOAD_WORDS = vocabulary(
    "load loads demand totaldemand consumption usage netzlast verbrauch stromverbrauch demanda consumo "
    "carga consommation forbrug forbruk forbrukning kulutus verbruik afname bezug netzbezug tuketim yuk "
    "zapotrzebowanie zuzycie fabbisogno carico spotreba нагрузка потребление "
    "consumed pobor odber tarbimine prelevement soutiree prelievo"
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
_FORECAST = vocabulary("foecast fcst fc predicted prediction expected projected scheduled mtlf stlf")
WEATHER_WORDS = vocabulary(
    "temperature temp temperatur temperatura weather drybulb dew dewpoint humidity wind windspeed cloud "
    "irradiance radiation rain precipitation pressure holiday"
)
_DRIVER = WEATHER_WORDS | vocabulary(
    "solar pv generation production hydro nuclear "
    "gas coal oil carbon fuel import imports export exports capacity residual residuallast renewable "
    "renewables biomass lignite pumped pumping pumpspeicher storage battery erzeugung einspeisung "
    "generacion produccion injection injectie teruglevering plan planned programada "
    "gaz ttf nbp brent eua emission emissions eolien eolica eolico solaire fotovoltaica produzione "
    "reactive reactiva kvar kvarh mvar mvarh"
)
_OUTFLOW = vocabulary(
    "export exports exported injection injectie teruglevering einspeisung generation production returned "
    "received feedin surplus vertida excedentes immessa injecao teruggeleverd "
    "oddanie oddana eksport exportacion inmatning immissione injectee produktion produksjon tuotanto tootmine"
)
_OUTFLOW_INSIDE = re.compile(r"feed[ -]in|\b2\.8\.\d")  # 2.8.x is the OBIS code of exported energy


def is_forecast(text: str) -> bool:
    load_ahead = "ahead" in words(text) and subject_of(text) == "load"
    return load_ahead or bool(words(text) & _FORECAST or _FORECAST_INSIDE.search(key(text)))


def is_driver(name: str) -> bool:
    """Tell whether a name is that of something which bears on a target, such as the weather."""
    return bool(words(name) & _DRIVER) or bool(re.search("co2|temperatur", key(name))) or is_forecast(name)


def mentions_outflow(text: str) -> bool:
    return bool(words(text) & _OUTFLOW or _OUTFLOW_INSIDE.search(key(text)))


def subject_of(text: str) -> str | None:
    """Return the target that a name or a title mentions, if it mentions just one."""
    about = [target for target in TARGETS if mentions(text, target)]
    return about[0] if len(about) == 1 else None


def mentions(text: str, target: str) -> bool:
    return bool(words(text) & (LOAD_WORDS if target == "load" else _PRICE) or _INSIDE[target].search(text))
