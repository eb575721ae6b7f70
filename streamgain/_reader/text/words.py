"""What headers mean, in the main European languages."""

import enum
import functools
import re
import unicodedata


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


class ColumnKind(enum.Enum):
    STAMP = enum.auto()
    YEAR = enum.auto()
    MONTH = enum.auto()
    DAY = enum.auto()
    HOUR = enum.auto()
    MINUTE = enum.auto()
    PERIOD = enum.auto()
    ZONE = enum.auto()  # A time zone.
    SERIES = enum.auto()
    ID = enum.auto()
    LOAD = enum.auto()
    TEMPERATURE = enum.auto()
    FORECAST = enum.auto()
    PRICE = enum.auto()
    SUPPLY = enum.auto()  # Power that is not load: generation, flows and the like.
    METERED = enum.auto()  # What else a meter gives: gas, volts, reactive power, sub-meters.
    OTHER = enum.auto()
    UNKNOWN = enum.auto()


_TIME = {
    ColumnKind.STAMP: word_set(
        "date datetime timestamp stamp datum data fecha dato datoer dt ds mtu zeitstempel horodate "
        "horodatage zeitpunkt tidspunkt aikaleima paivamaara settlementdate epoch unix "
        "yyyymmdd 年月日時 年月日 日時 日付"
    ),
    ColumnKind.PERIOD: word_set(
        "period periode periodo interval intervall intervalo sp ptu isp quarter"
    ),
    ColumnKind.MINUTE: word_set("minute min minuto minuut"),
    ColumnKind.HOUR: word_set(
        "hour hours hr he hh time heure heures stunde zeit uhrzeit hora ora uur tijd godzina godz "
        "timme tid tijdstip tunti aika hodina cas czas hourending"
    ),
    ColumnKind.DAY: word_set("day dd dy tag jour dia giorno dag dzien paiva den"),
    ColumnKind.MONTH: word_set(
        "month mm mo monat mois mes mese maand manad maned miesiac kuukausi mesic"
    ),
    ColumnKind.YEAR: word_set("year yyyy yr jahr annee an ano anno jaar ar aar rok vuosi"),
}
ENDS = word_set("end ending ends he hourending to until bis ende fin fine hasta eind tot till slut")
STARTS = word_set(
    "start starting begin beginning from von beginn anfang debut inicio inizio van fra"
)
UTC = word_set("utc gmt z")
AMERICAN_ZONES = word_set("est edt ept cst cdt cpt mst mdt pst pdt")
_TIME_DETAILS = (
    ENDS | STARTS | UTC | AMERICAN_ZONES
    | word_set("local lokal locale cet cest eet eest settlement delivery trading operating opr")
    | word_set("reading mess of de du del der the at number no nr id index")
)  # fmt: skip
BOOKKEEPING = word_set(
    "created create updated update published publish modified issued revised revision exported "
    "uploaded received loaded inserted imported processed generated downloaded retrieved"
)
TIME_WORDS = frozenset().union(STARTS, ENDS, UTC, *_TIME.values())

SERIES = word_set(
    "series zone zona area region regione name nom nombre nome naam meter site customer client "
    "cliente kunde klant feeder station stations substation estacion stazione country land pays "
    "pais paese node location standort ort city mpan ean pod pdl prm cups nmi lclid zahler "
    "zaehler zahlpunkt zaehlpunkt compteur contador contatore gebiet regelzone perimetre omrade "
    "alue obszar building household account authority respondent utility zoneid regionid meterid"
    " mprn malo pricearea acct premise esiid zahlernummer stn mittauspisteen"
)
# Columns that name the series in forecasting libraries, and in Home Assistant.
ENTITIES = word_set("entity_id statistic_id")
_SERIES_TITLES = ENTITIES | word_set("unique_id item_id series_id ts_id")
RESERVED = word_set("date time series load temperature")  # No input may be named so.
STATIONS = word_set("stn station stations estacion stazione sensor")
_IDS = word_set(
    "id ptid code key number no nr num uuid index unnamed row serial eic postcode zip tunnus"
)
VARIABLES = word_set(
    "type variable measure measurement metric parameter category item kind typ tipo"
)
LOADS = word_set("load loads demand")  # A grid's words, where a meter's is consumption.
GENERIC = word_set("value values val wert valeur valor valore waarde column col reading data")

_LOAD = re.compile(
    r"^(net|total|system|actual)?loads?$|demand|consum|consomm|usage|verbrauch|verbruik|forbru"
    r"|^(netz|gesamt)?last(gang)?$|^(charge|carga|carico|fabbisogno|belasting|bezug)$|kulutus"
    r"|zapotrzebowanie|zuzycie|obciazenie|spotreba|zatizeni|^(afname|mains)$"
)
_TEMPERATURE = re.compile(
    r"temperatu|気温|^(air)?temp[cf]?$|^(tavg|tmean|tmin|tmax|t2m|tmp[cf]?|degc|degf|drybulb|celsius"
    r"|fahrenheit|lampotila|teplota)$"
)
_NEVER = {
    ColumnKind.FORECAST: re.compile(
        r"forecast|fcst|predict|previs|progno[sz]|vorhersage|voorspel|pronost|ennuste|programad"
        r"|^(ahead|fc|yhat|expected|planned|scheduled?|projected|mtlf)$"
    ),
    ColumnKind.PRICE: re.compile(
        r"price|preis|^(prix|precio|prezzo|preco|prijs|pris|cena|hinta|costs?|kosten|cout|coste"
        r"|costo|tariff?|rrp|lb?mp|eur|euro|usd|gbp|chf|sek|nok|dkk|pln|charges|bill|rate|spot)$"
    ),
    ColumnKind.SUPPLY: re.compile(
        r"generat|erzeug|produ[ck]|residual|pump|pomp|einspeis|^(solar|pv|hydro|nuclear|coal|flow"
        r"|yield|capacity|exports?|exchange|interchange|losses|reserve|eolien|solaire)$"
    ),
    ColumnKind.METERED: re.compile(
        r"blind|reactiv|reactief|reattiv|^(gas|gaz|water|wasser|therms?|ccf|m3|gallons?|liters?"
        r"|litres?|volts?|voltage|spannung|tension|current|amps?|amperes?|intensity|stromstarke"
        r"|frequency|hz|pf|[km]?varh?|[km]vah?|submeter|submetering|appliance)$"
    ),
    ColumnKind.OTHER: re.compile(
        r"humid|feucht|precip|holiday|feiertag|wochentag|irradia|情報|均質|^(wind|windspeed|dew"
        r"|dewpoint|wet|feels|apparent|rain|snow|cloud|pressure|weight|flag|quality|status|lat|lon"
        r"|latitude|longitude|elevation|factor|weekday|weekend|week|dow|dst|unit|units|count"
        r"|percent|pct|co2|revision|version|hdd|cdd|rh|ws|wd|indoor|inside|innen|soil|departure"
        r"|hpa|anomaly|attributes|qc|qn|rhum|relh|dwpt|dwpf|prcp|wdir|wspd|wpgt)$"
    ),
}
UNITS = word_set("w wh kw kwh mw mwh gw gwh c f degc degf")
_PLAIN = UNITS | word_set(
    "actual total system net gross electricity electric energy power hourly daily mean average "
    "avg metered measured real gesamt totale reelle realisee in air outdoor outside"
)


@functools.lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Return the words and numbers of a text, in lower case and without accents."""
    text = re.sub(r"º(?=[CF]\b)", "°", text.replace("℃", "°C").replace("℉", "°F"))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("°", " deg")
    text = re.sub(r"(?i)\bsub[-_ ]meter", "submeter", text).replace("³", "3")
    text = text.casefold().translate(str.maketrans("øłæ", "ola"))
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return tuple(re.findall(r"t2m|co2|m3\b|[^\W\d_]+|\d+", text))


def folded(name: str) -> str:
    """Normalise a name's case, spaces and accents, to compare it with one that a user typed.

    macOS may store the accents in a file's name as separate characters.
    """
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def has(header: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(header))


@functools.lru_cache(maxsize=4096)
def kind(header: str) -> ColumnKind:
    """Classify what a column of numbers with this header holds."""
    parts = words(header)
    if "".join(parts) in ("timezone", "tz", "zeitzone", "utcoffset", "offset", "fuseauhoraire"):
        return ColumnKind.ZONE
    rest = set(parts) - (_TIME_DETAILS - {"he", "hourending"})
    if rest <= frozenset().union(*_TIME.values()):
        for time, vocabulary in _TIME.items():
            if rest & vocabulary:
                return time
    if header.casefold() in _SERIES_TITLES:
        return ColumnKind.SERIES
    named = set(parts) <= SERIES | _IDS | {"load", "weather", "bidding"}
    if named and has(header, SERIES) and parts[-1] != "load":
        return ColumnKind.SERIES
    if not header or (parts and (parts[0] in ("unnamed", "index", "id") or parts[-1] == "id")):
        return ColumnKind.ID
    if parts and set(parts) <= _IDS and header != "NO":  # Norway.
        return ColumnKind.ID
    if re.search(r"(?<!Wh )[(\[](V|A|kV)[)\]]", header):
        return ColumnKind.METERED
    warm = any(map(_TEMPERATURE.search, parts)) or "".join(parts) == "drybulb"
    for never, pattern in _NEVER.items():
        if any(map(pattern.search, parts)) and not (warm and never is ColumnKind.FORECAST):
            return never
    if parts and parts[-1] in ("type", "class", "category", "group", "code", "ratio", "share"):
        return ColumnKind.OTHER
    if re.search("[$€£]", header) or ("charge" in parts and {"demand", "standing"} & set(parts)):
        return ColumnKind.PRICE
    if warm:
        return ColumnKind.TEMPERATURE
    return ColumnKind.LOAD if any(map(_LOAD.search, parts)) else ColumnKind.UNKNOWN


def names_load(header: str) -> bool:
    return any(map(_LOAD.search, words(header)))


def names_forecast(header: str) -> bool:
    return any(map(_NEVER[ColumnKind.FORECAST].search, words(header)))


def names_utc(header: str) -> bool:
    return has(header, UTC) and not re.search(r"(utc|gmt) ?[-+] ?0?[1-9]", header, re.I)


def is_key(header: str) -> bool:
    """Whether a column gives a row's time or series, so that its numbers are kept as written."""
    return kind(header) in (*_TIME, ColumnKind.ZONE, ColumnKind.SERIES, ColumnKind.ID)


def stem(header: str) -> tuple[str, ...]:
    """What a header says beyond "load" or "temperature": "north" for "North load (MW)"."""
    return tuple(
        word
        for word in words(header)
        if not (word in _PLAIN or _LOAD.search(word) or _TEMPERATURE.search(word))
    )
