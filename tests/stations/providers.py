"""One known sky, written as each provider writes it."""

# ruff: noqa: E501

import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib

HOUR, DAY = pd.Timedelta("1h"), pd.Timedelta("1D")
SITE = {"lat": 48.0, "lon": 11.0}


def sky(moments):
    """Six tenths of a sun of 1320 W m-2, in whole watts."""
    zenith = pvlib.solarposition.ephemeris(pd.DatetimeIndex(moments, tz="UTC"), 48.0, 11.0)["zenith"]
    return np.round(792 * np.cos(np.radians(zenith.to_numpy())).clip(0))


#: Hourly means by their start in UTC, and means of days and months by their date.
_STARTS = pd.date_range("2021-06-13", periods=36, freq="h")
HOURS = pd.Series(sky(_STARTS + HOUR / 2), _STARTS)
DAYS = pd.Series([250.0, 125.0, 300.0, 200.0], pd.date_range("2021-06-11", periods=4))
MONTHS = pd.Series(
    [40.0, 70, 120, 170, 210, 230, 225, 195, 140, 85, 45, 30], pd.date_range("2021", periods=12, freq="MS")
)


class Sample(NamedTuple):
    product: str
    content: str
    #: Mean GHI by the start of its interval in UTC.
    truth: pd.Series
    keywords: dict = SITE
    #: The weather in every row, in pvlib's units.
    weather: dict = {}  # noqa: RUF012
    altitude: float | None = None


def rows(header, row, truth=HOURS, shift=0 * HOUR, factor=1.0):
    """``t`` is the start plus ``shift``; ``d`` and ``h`` are the same as date and hour from 1 to 24."""
    lines = []
    for start, value in truth.items():
        t = start + shift
        v = round(value * factor, 6)
        lines.append(
            row.format(t=t, d=t - HOUR, h=t.hour or 24, v=v, q=v / 4, r=3 * v / 4, s=int(t.timestamp()))
        )
    return "\n".join([*filter(None, [header]), *lines]) + "\n"


def local(truth, hours):
    return truth.shift(freq=-hours * HOUR)


def open_meteo_json(truth=HOURS, hours=2, **place):
    times = (truth.index + (hours + 1) * HOUR).strftime("%Y-%m-%dT%H:%M")
    return {
        **{"latitude": 48.0, "longitude": 11.0, "elevation": 500.0, "utc_offset_seconds": 3600 * hours}
        | place,
        "hourly_units": {"time": "iso8601", "temperature_2m": "°F", "shortwave_radiation": "W/m²"},
        "hourly": {
            "time": list(times),
            "temperature_2m": [68] * len(truth),
            "shortwave_radiation": list(truth),
        },
    }


def power_json(values, units, standard="UTC"):
    return json.dumps(
        {
            "geometry": {"coordinates": [11.0, 48.0, 500.0]},
            "properties": {"parameter": {"ALLSKY_SFC_SW_DWN": values}},
            "header": {"time_standard": standard},
            "parameters": {"ALLSKY_SFC_SW_DWN": {"units": units}},
        }
    )


def records(truth, shift, make):
    return [make(start + shift, value) for start, value in truth.items()]


OPEN_METEO = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    "48.0,11.0,500.0,7200,Europe/Berlin,GMT+2\n\n"
)
KNMI = "# STN         LON(east)   LAT(north)  ALT(m)      NAME\n# 901         11.000      48.000      5.20        Proef Veld\n"
TRY = "Hoehenlage        : 500 Meter ueber NN\nBezugszeitraum    : 2031-2060\n\n     RW      HW MM DD HH     t    p  WR    B    D IL\n***"
SOLARGIS = (
    "#Site name: Field\n#Latitude: 48.000000\n#Longitude: 11.000000\n#Elevation: 500.0 m a.s.l.\n"
    "#Output of the database Solargis\n#Columns:\n{}#TEMP - Air temperature [deg. C]\n#Data:\n"
)
ANYWHERE = '0,Field,NA,1,48.0,11.0,500,"LatLon Resolution: 0.010 / Averaging Method: {} of Period / Clean Power Research"\n'
SMHI = (
    "Stationsnamn;Stationsnummer;Mäthöjd (meter över marken)\nFält Sol;1;2.0\n\n"
    "Parameternamn;Beskrivning;Enhet\nGlobal Irradians (svenska stationer);medelvärde 1 timme;watt per kvadratmeter\n\n"
    "Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud (decimalgrader);Longitud (decimalgrader)\n"
    "2000-01-01 00:00:00;2009-12-31 23:59:59;30.0;48.01;11.01\n2010-01-01 00:00:00;2022-01-01 00:00:00;500.0;48.0;11.0\n\n"
    "Datum;Tid (UTC);Global Irradians (svenska stationer);Kvalitet;;Tidsutsnitt:"
)
DAYMET = "Latitude: 48.0  Longitude: 11.0\nTile: 1\nElevation: 500 meters\n"
PVGIS_TIME = "%Y%m%d:%H%M"
LOCAL = SITE | {"tz": 1}
WARM = {"temp_air": 20}

# fmt: off
SAMPLES = {
    "KNMI hours": Sample("knmi-hourly", rows(
        KNMI + "# Q : Globale straling (in J/cm2) per uurvak\n# STN,YYYYMMDD,HH,    T,   FH,   RH,    P,    Q",
        "  901,{d:%Y%m%d},{h:5},  200,   35,    7,10130,{v}", shift=HOUR, factor=0.36),
        HOURS, {}, WARM | {"wind_speed": 3.5}, 5.2),
    "KNMI days": Sample("knmi-daily", rows(
        "BRON: KNMI\n\n# STN,YYYYMMDD,   TG,    Q\n", "  901,{t:%Y%m%d},  200,{v}", DAYS, factor=8.64), DAYS, SITE, WARM),
    "KNMI JSON": Sample("knmi-hourly", json.dumps(records(HOURS, 0 * HOUR, lambda t, v: {
        "station_code": 901, "date": f"{t:%Y-%m-%d}T00:00:00.000Z", "hour": t.hour + 1, "Q": 0.36 * v})), HOURS),
    "BoM days": Sample("bom", rows(
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Daily global solar exposure (MJ/m*m)",
        "IDCJAC0016,012345,{t:%Y,%m,%d},{v}", DAYS, factor=0.0864), local(DAYS, 1), LOCAL),
    "BoM months": Sample("bom", rows(
        "Product code,Station number,Year,Month,Monthly mean daily global solar exposure (MJ/m*m)",
        "IDCJAC0003,012345,{t:%Y,%m},{v}", MONTHS, factor=0.0864), MONTHS),
    "BoM months side by side": Sample("bom",
        "Product code,Station Number,Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n"
        f"IDCJAC0003,012345,2021,{','.join(f'{0.0864 * v:.4f}' for v in MONTHS)},null\n", MONTHS),
    "MeteoSwiss hours": Sample("meteoswiss", rows(
        "station_abbr;reference_timestamp;tre200h0;prestah0;gre000h0", "ABC;{t:%d.%m.%Y %H:%M};20.0;950.5;{v}", shift=HOUR),
        HOURS, SITE, WARM | {"pressure": 95050}),
    "MeteoSwiss months": Sample("meteoswiss", rows(
        "station_abbr;reference_timestamp;gre000m0", "ABC;{t:%d.%m.%Y %H:%M};{v}", MONTHS), MONTHS),
    "AmeriFlux": Sample("fluxnet-table", "# Site: XX-Abc,,\n# Version: 1-5,,\n"
        "TIMESTAMP_START,TIMESTAMP_END,SW_IN_1_1_1,SW_IN_1_2_1,SW_OUT,TA_1_1_1,PA,PPFD_IN\n" + "".join(
        f"{t + HOUR:%Y%m%d%H%M},{t + 2 * HOUR:%Y%m%d%H%M},{v},-9999,1,20,95.5,7\n" for t, v in HOURS.items()),
        HOURS, LOCAL, WARM | {"pressure": 95500, "par": 7}),
    "FLUXNET months": Sample("fluxnet-table", rows(
        "TIMESTAMP,TA_F,SW_IN_POT,SW_IN_F,SW_IN_F_QC", "{t:%Y%m},20,400,{v},1", MONTHS), MONTHS, SITE, WARM),
    "REddyProc": Sample("reddyproc", rows(
        "Year\tDoY\tHour\tH\tRg\tTair\n-\t-\t-\tWm-2\tWm-2\tdegC", "{t:%Y\t%j}\t{t.hour}\t-9999\t{v}\t20", shift=2 * HOUR),
        HOURS, LOCAL, WARM),
    "DWD reference year": Sample("dwd-try", rows(
        TRY, "4072000 2372000 {d.month:2} {d.day:2} {h:2}  20.0  999 999 {r} {q} 2", shift=2 * HOUR),
        HOURS.set_axis(HOURS.index + pd.DateOffset(years=24)), SITE, WARM | {"pressure": 99900}, 500),
    "INMET before 2019": Sample("inmet", rows(
        "REGIÃO:;CO\nESTAÇÃO:;CAMPO\nLATITUDE:;48\nLONGITUDE:;11\nALTITUDE:;500\n"
        "DATA (YYYY-MM-DD);HORA (UTC);RADIACAO GLOBAL (KJ/m²);TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);",
        "{t:%Y-%m-%d;%H:%M};{v};20;", shift=HOUR, factor=3.6).replace(".", ","), HOURS, {}, WARM, 500),
    "INMET BDMEP": Sample("inmet", rows(
        "Nome: CAMPO\nLatitude: 48.0\nLongitude: 11.0\nAltitude: 500\nData Inicial: 2021-06-13\n\n"
        "Data Medicao;Hora Medicao;RADIACAO GLOBAL(Kj/m²);", "{t:%Y-%m-%d;%H%M};{v};", shift=HOUR, factor=3.6), HOURS, {}),
    "INMET website": Sample("inmet", rows(
        '"Data";"Hora (UTC)";"Temp. Ins. (C)";"Radiacao (KJ/m²)"', '"{t:%d/%m/%Y}";"{t:%H%M}";"20";"{v}"',
        shift=HOUR, factor=3.6), HOURS, SITE, WARM),
    "SMHI": Sample("smhi", rows(SMHI, "{t:%Y-%m-%d;%H:%M:%S};{v};G", shift=HOUR), HOURS, {}, {}, 500),
    "SMHI JSON": Sample("smhi", json.dumps({
        "value": records(HOURS, HOUR, lambda t, v: {"date": 1000 * int(t.timestamp()), "value": str(v)}),
        "parameter": {"name": "Global Irradians (svenska stationer)"}, "station": {"key": "1", "name": "Fält"},
        "position": [{"from": 0, "to": 1, "height": 500.0, "latitude": 48.0, "longitude": 11.0}]}), HOURS, {}, {}, 500),
    "Solargis hours": Sample("solargis", rows(SOLARGIS.format(
        "#Time - Time of measurement, time reference UTC+5.5, time step 60 min\n#GHI - Global [Wh/m2], no data value -9\n")
        + "Date;Time;GHI;TEMP", "{t:%d.%m.%Y;%H:%M};{v};-9", shift=6 * HOUR), HOURS, {}, {"temp_air": -9}, 500),
    "Solargis typical year": Sample("solargis", rows(SOLARGIS.format(
        "#Time - Time reference UTC+1\n#GHI - Global [Wh/m2]\n") + "Day;Time;GHI;TEMP", "{t:%j;%H:%M};{v};20",
        shift=1.5 * HOUR), HOURS, {"year": 2021}),
    "Solargis days": Sample("solargis", rows(SOLARGIS.format("#GHI - Daily sum of global irradiation [kWh/m2]\n")
        + "Date;GHI;TEMP", "{t:%d.%m.%Y};{v};20", DAYS, factor=0.024), DAYS, {}),
    "SolarAnywhere": Sample("solaranywhere", rows(
        ANYWHERE.format("End") + "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,AmbientTemperature (deg C)",
        "{t:%m/%d/%Y %H:%M},{v},20", shift=2 * HOUR), HOURS, {}, WARM, 500),
    "SolarAnywhere, middle of period": Sample("solaranywhere", rows(
        ANYWHERE.format("Middle") + "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2",
        "{t:%m/%d/%Y %H:%M},{v}", shift=1.5 * HOUR), HOURS, {}),
    "SAM without minutes": Sample("sam", rows(
        "Source,Latitude,Longitude,Time Zone,Elevation\nMeasured,48.0,11.0,1,500\nyear,month,day,hour,gh,tdry,pres",
        "{t.year},{t.month},{t.day},{t.hour},{v},20,950", shift=HOUR), HOURS, {}, WARM | {"pressure": 95000}, 500),
    "Solcast": Sample("solcast", rows(
        "air_temp,clearsky_ghi,ghi,gti,period_end,period", "20,{v},{v},3,{t:%Y-%m-%dT%H:%M:%S}+02:00,PT60M", shift=3 * HOUR),
        HOURS, SITE, WARM),
    "Solcast before 2023": Sample("solcast", rows(
        "PeriodEnd,PeriodStart,Period,AirTemp,Ghi,GtiFixedTilt", "{t:%Y-%m-%dT%H:%M:%S}Z,{d:%Y-%m-%dT%H:%M:%S}Z,PT60M,20,{v},3", shift=HOUR),
        HOURS, SITE, WARM),
    "Solcast JSON": Sample("solcast", json.dumps({"estimated_actuals": records(HOURS, HOUR, lambda t, v: {
        "ghi": v, "period_end": f"{t:%Y-%m-%dT%H:%M:%S}.0000000Z", "period": "PT60M"})[::-1]}), HOURS),
    "Renewables.ninja": Sample("renewables-ninja", rows(
        "# Renewables.ninja Weather (Point API) - 48.000, 11.000 - Version: 1.3\n"
        "# Units: time in UTC, local_time in Europe/Berlin, t2m in ºC, swgdn in W/m²\ntime,local_time,t2m,swgdn,swtdn",
        "{t:%Y-%m-%d %H:%M},{d:%Y-%m-%d %H:%M},20,{v},1"), HOURS, {}, WARM),
    "Renewables.ninja JSON": Sample("renewables-ninja", json.dumps({
        "data": {str(1000 * int(t.timestamp())): {"swgdn": v} for t, v in HOURS.items()},
        "metadata": {"params": {"lat": "48.0", "lon": "11.0", "dataset": "merra2"}}}), HOURS, {}),
    "Synoptic": Sample("synoptic", rows(
        "# STATION: ABC\n# LATITUDE: 48.0\n# LONGITUDE: 11.0\n# ELEVATION [ft]: 1000\n"
        "Station_ID,Date_Time,air_temp_set_1,solar_radiation_set_1\n,,Fahrenheit,W/m**2",
        "ABC,{t:%m/%d/%Y %H:%M} UTC,68,{v}", shift=HOUR), HOURS, {"label": "end"}, WARM, 304.8),
    "Synoptic JSON": Sample("synoptic", json.dumps({"UNITS": {"solar_radiation": "W/m**2"}, "STATION": [{
        "STID": "ABC", "LATITUDE": "48.0", "LONGITUDE": "11.0", "ELEVATION": "1000", "OBSERVATIONS": {
            "date_time": [f"{t + HOUR:%Y-%m-%dT%H:%M:%SZ}" for t in HOURS.index], "solar_radiation_set_1": list(HOURS)}}]}),
        HOURS, {"label": "end"}, {}, 304.8),
    "USCRN hours": Sample("uscrn-hourly", rows("",
        "01234 {t:%Y%m%d %H%M} {d:%Y%m%d %H%M}  2.422   11.00   48.00 1.0 20.0 1 1 0.0 {v} 0" + " 9 0" * 2 + " C" + " 5 0" * 4
        + " -99.000" * 10, shift=HOUR), HOURS, {}, WARM | {"relative_humidity": 5}),
    "USCRN days": Sample("uscrn-daily", rows("",
        "01234 {t:%Y%m%d}  2.422   11.00   48.00 25.0 15.0 21.0 20.0 0.0 {v} C" + " -99.000" * 16, DAYS, factor=0.0864),
        DAYS, {}, WARM),
    "PVsyst results": Sample("pvsyst-results", rows(
        "PVSYST 7.4.8\n;File;File date;Description\nSimulation date;;28/02/22 13h56\n\ndate;GlobInc;GlobHor;T_Amb\n;W/m²;W/m²;°C\n",
        "{t:%d/%m/%y %H:%M};1;{v};20", shift=HOUR), HOURS, LOCAL, WARM),
    "PVsyst weather": Sample("pvsyst-weather", rows(
        "#Meteo hourly data\n#Site;Field\n#Time step;Hour\n#Latitude;48.0\n#Longitude;11.0\n#Altitude;500\n#Time Zone;1\n"
        "Year;Month;Day;Hour;Minute;GHI;Tamb\n;;;;;W/m2;deg.C", "{t.year};{t.month};{t.day};{t.hour};30;{v};20", shift=HOUR),
        HOURS, {}, WARM, 500),
    "APSIM": Sample("apsim", rows(
        "[weather.met.weather]\n! latitude = 1\nlatitude = 48.00  (DECIMAL DEGREES)\nlongitude = 11.00 (DECIMAL DEGREES)\n"
        "tav = 9.4 (oC) ! annual mean\n\nyear  day radn  maxt  mint  rain   code\n ()   () (MJ/m^2) (oC) (oC) (mm) ()",
        "{t:%Y %j} {v} 25.0 15.0 0 222222 ! checked", DAYS, factor=0.0864), DAYS, {}, WARM),
    "DSSAT": Sample("dssat", rows(
        "*WEATHER DATA : Field\n\n@ INSI      LAT     LONG  ELEV   TAV   AMP\n  ABCD   48.000   11.000   500 -99.0 -99.0\n"
        "@DATE  SRAD  TMAX  TMIN  RAIN  DEWP   PAR", "{t:%y%j}{v:6.2f}  25.0  15.0        10.0 43.2N", DAYS, factor=0.0864),
        DAYS, {}, WARM | {"temp_dew": 10, "par": 500}, 500),
    "PCSE": Sample("pcse", rows(
        "## Site Characteristics\nCountry     = 'Germany'\nStation     = 'Field'\n"
        "Longitude = 11.0; Latitude = 48.0; Elevation = 500; AngstromA = 0.18; AngstromB = 0.55; HasSunshine = False\n"
        "## Daily weather observations (missing values are NaN)\nDAY,IRRAD,TMIN,TMAX,VAP,WIND,RAIN,SNOWDEPTH",
        "{t:%Y%m%d},{v},15,25,1.2,3,0,NaN", DAYS, factor=86.4), local(DAYS, 1), {}, WARM | {"wind_speed": 3}, 500),
    "ERA5": Sample("era5-time-series", rows(
        "valid_time,u10,v10,t2m,ssrd,strd,latitude,longitude", "{t},-3,0,293.15,{v},1080000,48.0,11.0", shift=HOUR, factor=3600),
        HOURS, {}, WARM | {"wind_speed": 3, "wind_direction": 90, "ghi_infrared": 300}),
    "Daymet": Sample("daymet-table", rows(
        DAYMET + "year,yday,dayl (s),srad (W/m^2)", "{t:%Y,%j},57600,{v}", DAYS, factor=1.5), DAYS, {}, {}, 500),
    "NASA POWER JSON hours": Sample("nasa-power-table", power_json(
        {f"{t + HOUR:%Y%m%d%H}": v for t, v in HOURS.items()}, "Wh/m^2", "LST"), HOURS, {}, {}, 500),
    "NASA POWER JSON months": Sample("nasa-power-table", power_json(
        {f"{t:%Y%m}": 0.024 * v for t, v in MONTHS.items()} | {"202113": 3.1}, "kW-hr/m^2/day"), MONTHS, {}),
    "Open-Meteo": Sample("open-meteo", rows(
        OPEN_METEO + "time,temperature_2m (°C),wind_speed_10m (km/h),direct_radiation (W/m²),shortwave_radiation (W/m²)",
        "{t:%Y-%m-%dT%H:%M},20,18,1,{v}", shift=3 * HOUR), HOURS, {}, WARM | {"wind_speed": 5}, 500),
    "Open-Meteo days in Unix time": Sample("open-meteo", rows(
        OPEN_METEO + "time,shortwave_radiation_sum (MJ/m²)", "{s},{v}", DAYS, -2 * HOUR, 0.0864), local(DAYS, 2), {}),
    "Open-Meteo JSON": Sample("open-meteo", json.dumps(open_meteo_json()), HOURS, {}, WARM, 500),
    "CAMS": Sample("cams-radiation",
        "# Latitude (positive North, ISO 19115): 48.0\n# Longitude (positive East, ISO 19115): 11.0\n# Altitude (m): 500.00\n"
        "# Summarization (integration) period: 0 year 0 month 0 day 1 h 0 min 0 s\n# Observation period;TOA;GHI\n" + "".join(
        f"{t:%Y-%m-%dT%H:%M:%S}.0/{t + HOUR:%Y-%m-%dT%H:%M:%S}.0;1.5;{v}\n" for t, v in HOURS.items()), HOURS, {}, {}, 500),
}
# fmt: on
