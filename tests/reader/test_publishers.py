"""Portals' and loggers' layouts, each with the known home's readings."""

import pandas as pd
import pytest

from tests.reader.home import assert_sums, home, rows

QUARTERS, HALVES, HOURS = home("15min"), home("30min"), home()


def smart_meter_texas():
    header = (
        "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,"
        "ESTIMATED_ACTUAL,CONSUMPTION_SURPLUSGENERATION"
    )
    row = "'1000017,{start:%m/%d/%Y},05/20/2024 07:37:17,{start:%H:%M},{end:%H:%M},"
    forms = row + "{bought},A,Consumption", row + "{sold},A,Surplus Generation"
    return [header, *rows(QUARTERS, *forms)], QUARTERS["net"]


def esb_networks():
    header = "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time"
    forms = (
        "10000000017,000000000024,{bought},Active Import Interval (kWh),{end:%d-%m-%Y %H:%M}",
        "10000000017,000000000024,{sold},Active Export Interval (kWh),{end:%d-%m-%Y %H:%M}",
    )
    return [header, *rows(HALVES[::-1], *forms)], HALVES["net"]


def e_distribucion():
    header = "CUPS;Fecha;Hora;AE_kWh;AS_KWh;AE_AUTOCONS_kWh;REAL/ESTIMADO"
    form = "ES0031000000000017JY;{start:%d/%m/%Y};{hour};{bought};{sold};0.100;R"
    return [header, *rows(HOURS.assign(hour=HOURS.index.hour + 1), form, comma=True)], HOURS["net"]


def opower():
    details = ["Name,A CUSTOMER", 'Address,"1 A ST, A TOWN"', "Account Number,17", "Service,1", ""]
    header = "TYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),COST,NOTES"
    form = "Electric usage,{start:%F,%H:%M,%H}:59,{bought},{sold},$0.45"
    return [*details, header, *rows(HOURS, form)], HOURS["net"]


def fingrid_datahub():
    header = (
        "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Lukeman tyyppi;Alkuaika;"
        "Määrä;Laatu"
    )
    form = "643000000000000017;8716867000030;PT15M;kWh;BN01;{start:%FT%T}Z;{bought:.6f};OK"
    return [header, *rows(QUARTERS, form, comma=True)], QUARTERS["bought"]


def shelly_three_phases():
    table = home("10min")
    titles = (f"{kind} energy Wh ({phase})" for phase in "ABC" for kind in ("Active", "Returned"))
    form = "{start:%F %H:%M},{bought},0,{bought},{sold},0.5,{sold}"
    return [f"Date/time UTC,{','.join(titles)}", *rows(table, form)], 2 * table["net"] + 0.5


def netz_noe():
    header = "Messzeitpunkt;Verbrauch (kWh);Qualität;Restnetzbezug (kWh);Qualität;"
    form = "{end:%d·%m·%Y %H:%M};{bought};L1;0.01;L1;"
    return [header, *rows(QUARTERS, form, comma=True)], QUARTERS["bought"]


def octopus():
    form = "{bought}, {start:%FT%T}+01:00, {end:%FT%T}+01:00"
    return ["Consumption (kWh), Start, End", *rows(HALVES, form)], HALVES["bought"]


def homewizard():
    table = pd.concat([QUARTERS, home("15min", 1, "2024-05-17")[:1]])
    for name, start in (("bought", 4000), ("sold", 900)):
        for tariff, times in (("1", table["night"]), ("2", ~table["night"])):
            table[name + tariff] = start + (table[name] * times).cumsum().shift(fill_value=0)
    header = "time,Import T1 kWh,Import T2 kWh,Export T1 kWh,Export T2 kWh,L1 max W"
    form = "{start:%F %H:%M},{bought1:.3f},{bought2:.3f},{sold1:.3f},{sold2:.3f},230"
    return [header, *rows(table, form)], QUARTERS["net"]


def fluvius():
    header = "Van datum;Van tijdstip;Tot datum;Tot tijdstip;EAN;Register;Volume;Eenheid"
    row = '{start:%d-%m-%Y;%T};{end:%d-%m-%Y;%T};="5400017";'
    table = HOURS.assign(tariff=HOURS["night"].map({True: "Nacht", False: "Dag"}))
    forms = row + "Afname {tariff};{bought};kWh", row + "Injectie {tariff};{sold};kWh"
    return [header, *rows(table, *forms, comma=True)], HOURS["net"]


def southern_california_edison():
    lines = ["Energy Usage Information,,"]
    for day, own in HOURS.groupby(HOURS.index.date):
        for flow, name in (("Delivered", "{bought}"), ("Received", "{sold}")):
            lines += [",,", f"Data for period starting: {day} 00:00:00  for 24 hours,,"]
            lines += [f"Energy {flow} time period,Usage {flow}(kilowatt-hours),Reading quality"]
            lines += rows(own, "{start} to {end}," + name + ",")
    return lines, HOURS["net"]


def ausgrid():
    ends = ",".join(f"{end.hour}:{end.minute:02}" for end in HALVES["end"][:48])
    lines = [f"Customer,Generator Capacity,Consumption Category,date,{ends}"]
    for day, own in HALVES.groupby(HALVES.index.date):
        for label, values in (("CL", [0.25] * 48), ("GC", own["bought"]), ("GG", own["sold"])):
            lines.append(f"17,1.5,{label},{day:%d/%m/%Y},{','.join(map(str, values))}")
    return lines, HALVES["net"] + 0.25


def enedis():
    details = ["Identifiant PRM;Date de debut;Unite", "00017;13/05/2024;W", "Horodate;Valeur"]
    return [*details, *rows(HALVES, "{end:%FT%T}+02:00;{bought}")], HALVES["bought"]


def home_assistant():
    table = pd.concat([HOURS, home(days=1, start="2024-05-17")[:1]])
    table[["bought", "sold"]] = 70 + table[["bought", "sold"]].cumsum().shift(fill_value=0)
    forms = (
        "sensor.meter_energy_import,{bought:.3f},{start:%FT%T}.000Z",
        "sensor.meter_energy_export,{sold:.3f},{start:%FT%T}.000Z",
        "sensor.meter_voltage,231,{start:%FT%T}.000Z",
        "binary_sensor.door,off,{start:%FT%T}.000Z",
    )
    lines = (line for form in forms for line in rows(table, form))
    return ["entity_id,state,last_changed", *lines], HOURS["net"]


def bc_hydro():
    header = (
        "Account Holder,Account Number,Meter Number,Interval Start Date/Time,Time of Day Period,"
        "Inflow (kWh),Outflow (kWh),Net Consumption (kWh),Demand (kW),Power Factor (%),"
        "Estimated Usage,Service Address,City"
    )
    form = "A CUSTOMER,'0017,24,{start:%F %R},N/A,{bought},{sold},{net:.3f},N/A,N/A,,1 A ST,A TOWN"
    return [header, *rows(HOURS, form)], HOURS["net"]


def san_diego_gas_and_electric():
    details = [
        *("Name,A CUSTOMER", "Resource,Electric", "Meter Number,0017", "Interval UOM,Minute(s)"),
        *("Reading Start,5/13/2024 00:00", "Reading End,5/16/2024 23:45", "Total Usage,77.7"),
        *("UOM,kWh", "Meter Number,Date,Start Time,Duration,Consumption,Generation,Net"),
    ]
    form = '"0017","5/{start.day}/2024","{start:%I:%M %p}","15","{bought}","{sold}","{net:.4f}"'
    return [*details, *rows(QUARTERS, form)], QUARTERS["net"]


def eloverblik():
    header = "Målepunkt id;Fra dato;Til dato;Mængde;Måleenhed;Kvalitet;Type;"
    form = "571300000000000017;{start:%F %H·%M};{end:%F %H·%M};{bought};KWH;Målt;Tidsserier;"
    return [header, *rows(HOURS, form, comma=True)], HOURS["bought"]


def elhub():
    header = "Fra;Til;Målenavn;Volum;Enhet;Kvalitet;Registreringstidspunkt"
    forms = (
        f"{{start:%FT%T}}+02:00;{{end:%FT%T}}+02:00;KWH 60 {own};kWh;Målt;2024-05-20T06:10:17+02:00"
        for own in ("Forbruk;{bought}", "Produksjon;{sold}")
    )
    return [header, *rows(HOURS, *forms, comma=True)], HOURS["net"]


def tauron():
    forms = "{start:%F} {hour}:00;{bought};pobór", "{start:%F} {hour}:00;{sold};oddanie"
    table = HOURS.assign(hour=HOURS.index.hour + 1)
    return ["Data; Wartość kWh;Rodzaj", *rows(table, *forms, comma=True)], HOURS["net"]


@pytest.mark.parametrize(
    "publisher",
    [
        *(smart_meter_texas, esb_networks, e_distribucion, opower, fingrid_datahub),
        *(shelly_three_phases, netz_noe, octopus, homewizard, fluvius),
        *(southern_california_edison, ausgrid, enedis, home_assistant),
        *(bc_hydro, san_diego_gas_and_electric, eloverblik, elhub, tauron),
    ],
)
def test_it_gives_the_homes_net_load(read, publisher):
    lines, expected = publisher()
    assert_sums(read(lines, daily="sum"), expected)


def test_a_second_file_is_read_as_the_first_was(read):
    lines, expected = smart_meter_texas()
    read(lines[:3])
    assert_sums(read(lines, daily="sum"), expected)


def test_a_whole_number_of_another_sensor_makes_no_thousands(read):
    forms = (
        "sensor.meter_energy_import,{count:.3f},{start:%FT%T}Z",
        "sensor.voltage,231,{start:%FT%T}Z",
    )
    table = HOURS.assign(count=100 + HOURS["bought"].cumsum().shift(fill_value=0))
    found = read(["entity_id,state,last_changed", *rows(table, *forms)], every="1h")
    assert found["load"].dropna().tolist() == pytest.approx(HOURS["bought"][:-1].tolist())


def test_one_day_is_dated_by_its_starts_though_only_its_ends_vary(read):
    lines, expected = fluvius()
    assert_sums(read(lines[:49], daily="sum"), expected[:24])
