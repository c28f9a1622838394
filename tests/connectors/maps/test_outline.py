import json

import numpy as np
import pytest

from connectors.maps import outline
from connectors.maps.outline import read_outline
from operators.basics.errors import InputError

RING = [[19, 50], [20, 50, 310], [20, 51], [19, 50]]


def read(tmp_path, document, encoding="utf-8"):
    path = tmp_path / "outline.geojson"
    path.write_text(document if isinstance(document, str) else json.dumps(document, ensure_ascii=False), encoding)
    return read_outline(path)


def feature(kind, coordinates, properties=None):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_geometry_becomes_lines_of_latitude_and_longitude(tmp_path, encoding):
    shapes = {"Point": RING[0], "MultiPoint": RING[:2], "LineString": RING, "MultiPolygon": [[RING], [RING, RING]]}
    features = [feature(*each) for each in shapes.items()] + [feature("Polygon", [RING], {"NAME": "Łęg <b>"})]
    features += [{"type": "Feature", "geometry": None}, feature("Polygon", [])]
    result = read(tmp_path, {"type": "FeatureCollection", "features": features}, encoding)
    assert [len(line) for line in result.lines] == [4, 4, 4, 4, 4, 1, 1, 1]
    assert (result.lines[0][1], result.names) == ([50, 20], [("Łęg <b>", [50.5, 19.5])])


def test_a_detailed_outline_is_thinned_and_stays_closed(tmp_path, monkeypatch):
    monkeypatch.setattr(outline, "MAX_POINTS", 100)
    turns = np.linspace(0, 2 * np.pi, 5000)
    (line,) = read(tmp_path, feature("Polygon", [np.column_stack([np.cos(turns), np.sin(turns)]).tolist()])).lines
    assert 50 < len(line) <= 100 and line[0] == line[-1]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ("station,latitude", "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ([1], "not GeoJSON"),
        (feature("Polygon", RING), "not GeoJSON"),
        (feature("Circle", RING), "not GeoJSON"),
        (feature("Point", [None, "x"]), "not GeoJSON"),
        (feature("Point", [567_000, 244_000]), "EPSG:4326"),
        ({"type": "Topology"}, "TopoJSON"),
        ({"type": "FeatureCollection", "features": []}, "no points"),
        ('{"type": "GeometryCollection", "geometries": [' * 20 + "]}" * 20, "nested"),
    ],
    ids=range(10),
)
def test_what_cannot_be_drawn_is_refused_by_name(tmp_path, document, message):
    with pytest.raises(InputError, match=f"outline.geojson.*{message}"):
        read(tmp_path, document)
