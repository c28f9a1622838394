import json
import struct
import zlib

import numpy as np
import pytest

from connectors.maps.geojson import encode_geojson
from connectors.maps.geotiff import encode_geotiff
from operators.basics.errors import InputError
from operators.places.cells import Cells, box_around, parse_box
from operators.places.surface import PeriodMean, Surface

CELLS = Cells(west=179, north=-16, width=0.5, height=0.25, columns=3, rows=2)
BOUNDS = np.arange(36.0).reshape(3, 6, 2)
BOUNDS[:, 1] = np.nan
SURFACE = Surface(CELLS, 0, 3_600_000, ("pm25", "a<b"), ("µg/m³", ""), BOUNDS)


def tiff_tags(data):
    (directory,) = struct.unpack_from("<I", data, 4)
    for entry in range(struct.unpack_from("<H", data, directory)[0]):
        tag, kind, count, offset = struct.unpack_from("<HHII", data, place := directory + 2 + 12 * entry)
        form = f"<{count}{ {2: 's', 3: 'H', 4: 'I', 12: 'd'}[kind] }"
        yield tag, struct.unpack_from(form, data, offset if struct.calcsize(form) > 4 else place + 8)


def test_a_geotiff_has_three_bands_a_channel_from_the_north_west():
    data = encode_geotiff(SURFACE)
    tags = dict(tiff_tags(data))
    bands = [
        np.frombuffer(zlib.decompress(data[at:][:size]), "<f4") for at, size in zip(tags[273], tags[279], strict=True)
    ]
    assert np.array_equal(bands[4], BOUNDS[1, :, 1], equal_nan=True) and len(bands) == 6
    assert (tags[256], tags[257], tags[33550], tags[33922][3:5]) == ((3,), (2,), (0.5, 0.25, 0), (179, -16))
    assert list(tags) == sorted(tags) and b"a<b" not in data


def test_geojson_has_a_polygon_for_each_cell_with_a_value_and_wraps_at_the_date_line():
    features = json.loads(encode_geojson(SURFACE))["features"]
    assert len(features) == 5
    assert features[1]["geometry"]["coordinates"][0][::2] == [[-180, -16.25], [-179.5, -16], [-180, -16.25]]
    assert [features[1]["properties"][name] for name in ("pm25", "pm25_lower", "a<b_upper")] == [4, 16, 29]


def test_the_box_around_stations_takes_the_short_way_round():
    assert box_around(np.array([[-17, 179.0], [-16, -179]]), margin=0) == pytest.approx((179, -17, 181, -16), abs=0.01)


@pytest.mark.parametrize("text", ["1,2,3", "19,51,20,50", "19,50,19,51", "nan,1,2,3", "500000,1,600000,2"])
def test_wrong_bounds_are_refused(text):
    with pytest.raises(InputError, match="west,south,east,north"):
        parse_box(text)


def test_too_many_cells_are_refused():
    with pytest.raises(InputError, match="250,000 cells"):
        Cells.covering((19, 50, 20, 51), size=0.01)


def test_a_mean_needs_most_of_its_slots_and_goes_round_the_compass():
    mean = PeriodMean(2, np.array([False, True]))
    for level, heading, second in ((10, 350, 1), (20, 30, np.nan)):
        mean.add(np.array([[[level + side, heading + side], [second] * 2] for side in (0, -2, 2)]))
    result = mean.result(2)
    assert result[:, 0].T.tolist() == [[15, 13, 17], [10, 8, 12]] and np.isnan(result[:, 1]).all()
