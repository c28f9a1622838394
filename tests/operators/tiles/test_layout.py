from dataclasses import replace

import numpy as np

from operators.basics.times import HOUR
from operators.data.graph import distances
from operators.data.network import Network
from operators.tiles.layout import edited_layout, first_layout, with_halos


def scattered(count, longitude=20):
    coordinates = np.random.default_rng(0).uniform(-3, 3, (count, 2)) + np.array([50, longitude])
    coordinates[:, 1] = (coordinates[:, 1] + 180) % 360 - 180
    return Network("n", tuple(map(str, range(count))), coordinates, ("a", "b", "c"), HOUR)


def test_a_city_is_one_tile_in_the_order_of_its_file():
    network = scattered(56)
    layout = first_layout(network, None)
    assert layout == [list(network.stations)]
    assert with_halos(layout, network, None)[0].tolist() == list(range(56))


def test_tiles_hold_each_station_once_and_are_compact_even_across_the_date_line():
    network = scattered(500, longitude=180)
    layout = first_layout(network, 32)
    assert sorted(station for tile in layout for station in tile) == sorted(network.stations)
    assert {len(tile) for tile in layout} <= {31, 32}
    apart = distances(network.coordinates)
    for tile in layout:
        rows = [network.index[station] for station in tile]
        assert apart[np.ix_(rows, rows)].mean() < 0.35 * apart.mean()


def test_a_halo_holds_the_nearest_outsiders():
    network = scattered(300)
    layout = first_layout(network, 20)
    apart = distances(network.coordinates)
    for tile, rows in zip(layout, with_halos(layout, network, 20), strict=True):
        nearest = np.argsort(apart[rows[: len(tile)]].min(axis=0), kind="stable")
        assert set(rows) == set(nearest[: len(tile) + 10])


def test_a_halo_follows_the_users_edges_first():
    network = scattered(300)
    far = str(distances(network.coordinates)[0].argmax())
    network = replace(network, edges=(("0", far, 1.0),))
    layout = first_layout(network, 20)
    assert all(
        int(far) in rows for tile, rows in zip(layout, with_halos(layout, network, 20), strict=True) if "0" in tile
    )


def test_coincident_stations_are_tiled_too():
    network = replace(scattered(100), coordinates=np.full((100, 2), 10.0))
    layout = first_layout(network, 10)
    assert [len(rows) for rows in with_halos(layout, network, 10)] == [15] * 10


def test_edits_leave_the_other_stations_in_their_tiles():
    grown = scattered(400)
    old, new = grown.subset(np.arange(100)), grown.subset(np.arange(5, 400))
    before = first_layout(old, 20)
    after = edited_layout(before, old, new, 20)
    assert all(set(tile) & set(new.stations) <= set(later) for tile, later in zip(before, after, strict=False))
    assert sorted(station for tile in after for station in tile) == sorted(new.stations)
    assert max(map(len, after)) == 40


def test_a_moved_station_joins_its_new_neighbours():
    old = scattered(100)
    before = first_layout(old, 20)
    coordinates = old.coordinates.copy()
    coordinates[int(before[0][0])] = coordinates[int(before[4][0])] + 1e-4
    assert before[0][0] in edited_layout(before, old, replace(old, coordinates=coordinates), 20)[4]
