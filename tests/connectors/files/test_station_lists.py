"""Publishers' lists of stations, and coordinates that look wrong."""

import pytest

from connectors.files.reading.problems import Problems
from connectors.files.settings import FileSettings
from connectors.files.stations import read_stations
from operators.basics.errors import InputError
from tests.support.files import advised, in_brief, read

LISTS = {
    "a row of units": ("station,latitude,longitude\n,deg N,deg E\n0107,50.5,-4.25", {}),
    "a row of dashes": ("station,latitude,longitude\n,-,-\n0107,50.5,-4.25", {}),
    "names in a second language": ("Site ID,Latitude,Longitude\nN°,Latitude,Longitude\n0107,50.5,-4.25", {}),
    "minutes and seconds": ("code;lat;lon\n0107;50°30'N;4° 15′ 0″ W", {}),
    "Polish": ("Nr,Kod stacji,Data uruchomienia,WGS84 φ N,WGS84 λ E\n1,0107,2001-01-01,50.5,-4.25", {}),
    "Spanish, with a grid's metres": ("CODIGO;ESTACION;LATITUD_UTM;LONGITUD;LATITUD\n0107;Sol;4470000;-4,25;50,5", {}),
    "Chinese, with a closed site": ("监测点编码,监测点名称,城市,经度,纬度\n0107,甲,乙,-4.25,50.5\n0108,丙,乙,-,-", {}),
    "a row for each instrument": (
        "StationID|AQSID|Parameter|Latitude|Longitude\n1|0107|O3|50.5|-4.25\n2|0107|NO2|50.501|-4.25",
        {},
    ),
    "renamed": ("name,ref,y,x\nSol,0107,50.5,-4.25", {"rename": {"ref": "station", "y": "latitude", "x": "longitude"}}),
    "an id of two columns": ("area,site,lat,lon\n1,7,50.5,-4.25", {"station_id": "{area:2}{site:2}"}),
    "no header": ("-4.25,50.5,0107,Sol", {"stations_header": ("longitude", "latitude", "station")}),
    "airfill's own, under a description of other files": (
        "station,latitude,longitude\n0107,50.5,-4.25",
        {"rename": {"station": "name"}, "stations_header": ("longitude", "latitude", "station")},
    ),
}


def listed(folder, text, **settings):
    (folder / "sites.csv").write_text(text, encoding="utf-8")
    problems = Problems()
    stations, coordinates = read_stations(folder / "sites.csv", settings=FileSettings(**settings), problems=problems)
    return dict(zip(stations, coordinates.tolist(), strict=True)), "\n".join(problems.lines())


@pytest.mark.parametrize("case", LISTS)
def test_lists(tmp_path, case):
    text, settings = LISTS[case]
    places, notes = listed(tmp_path, text, **settings)
    assert places == {"0107": [50.5, -4.25]}
    assert ("'0108': has no coordinates" in notes) == ("0108" in text)


def test_the_aqs_list_makes_the_ids_of_its_readings(tmp_path):
    text = "State Code,County Code,Site Number,Latitude,Longitude,Datum\n09,001,0007,45.1,-70.2,WGS84"
    assert list(listed(tmp_path, text)[0]) == ["090010007"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ref,y,x\na,50,19", "It has 'ref,y,x': name yours with --rename"),
        ("a,50,19", "--stations-header"),
        ("id,lat,lon\na,116.4,39.9", "look swapped.*latitude from 'lat'"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        listed(tmp_path, text)


@pytest.mark.parametrize(
    ("last", "note"),
    [
        ("50.3,20.1", ""),
        ("19.93,50.06", "Note on station 'd': latitude and longitude look swapped"),
        ("50.06,-19.93", "Note on station 'd' (2,8"),
    ],
)
def test_a_station_far_from_the_others(tmp_path, last, note):
    _, notes = listed(tmp_path, f"id,lat,lon\na,50.05,19.9\nb,50.01,19.95\nc,50.08,20\nd,{last}")
    assert notes.startswith(note)
    assert bool(notes) == bool(note)


def test_a_whole_list_that_is_swapped(tmp_path, capsys):
    assert "polar region" in listed(tmp_path, "id,lat,lon\na,77.2,28.6\nb,77.1,28.7")[1]
    listed(tmp_path, "id,lat,lon\na,19.9,50.05")
    (tmp_path / "a.csv").write_text("time,station,lat,lon,o3\n2023-03-14T08:00Z,a,50.05,19.9,5")
    read(tmp_path / "a.csv", stations=tmp_path / "sites.csv")
    assert "latitude and longitude swapped" in capsys.readouterr().err


def test_the_column_that_holds_the_readings_ids_is_named(tmp_path):
    listed(tmp_path, "CODIGO;CODIGO_CORTO;LATITUD;LONGITUD\n28079004;4;40.4;-3.7")
    (tmp_path / "a.csv").write_text("time,station,o3\n2023-03-14T08:00Z,4,5")
    with pytest.raises(InputError, match="station from 'CODIGO'") as refusal:
        read(tmp_path / "a.csv", stations=tmp_path / "sites.csv")
    _, values = read(tmp_path / "a.csv", stations=tmp_path / "sites.csv", **advised(refusal.value)[0])
    assert in_brief(values) == {"14T08 4 o3": 5}
