"""Which stations share a tile. Exact conditioning costs the cube of a tile's cells, so tiles stay small."""

import math
from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from operators.basics.arrays import Floats, Ints
from operators.data.graph import unit_vectors
from operators.data.network import Network

WHOLE_CELLS = 384  # a network of up to this many stations × channels is one tile
TILE_CELLS = 192
TILE_STATIONS = 32
HALO_CELLS = 48

# By tile, the ids of the stations that it publishes. A tile that has lost them all keeps its number.
Layout = list[list[str]]


def first_layout(network: Network, tile_stations: int | None) -> Layout:
    if not network.stations:
        return []
    rows = np.arange(len(network.stations))
    if len(rows) <= (tile_stations or WHOLE_CELLS // len(network.channels)):
        return [list(network.stations)]
    return _cut(network, rows, _tile_size(network, tile_stations))


def edited_layout(layout: Layout, old: Network, network: Network, tile_stations: int | None) -> Layout:
    """Leave unchanged stations in their tiles. Others join the nearest tile with room, or form new ones."""
    rows, old_rows = network.shared_rows(old)
    stayed = rows[(network.coordinates[rows] == old.coordinates[old_rows]).all(axis=1)]
    if not len(stayed):
        return first_layout(network, tile_stations)
    tile_of = {station: tile for tile, stations in enumerate(layout) for station in stations}
    members: list[list[int]] = [[] for _ in layout]
    for row in stayed:
        members[tile_of[network.stations[row]]].append(row)
    size = _tile_size(network, tile_stations)
    room = 2 * max(size, 0 if tile_stations or len(layout) > 1 else WHOLE_CELLS // len(network.channels))
    points = unit_vectors(network.coordinates)
    # By id, so that shards which have met them in another order agree.
    newcomers = np.array(sorted(np.setdiff1d(np.arange(len(points)), stayed), key=network.stations.__getitem__), int)
    left_over: list[int] = []
    for row, nearest in zip(newcomers, KDTree(points[stayed]).query(points[newcomers])[1], strict=True):
        tile = members[tile_of[network.stations[stayed[nearest]]]]
        (tile if len(tile) < room else left_over).append(row)
    kept = [[network.stations[row] for row in sorted(tile)] for tile in members]
    return kept + (_cut(network, np.array(left_over), size) if left_over else [])


def with_halos(layout: Layout, network: Network, tile_stations: int | None) -> list[Ints]:
    """By tile, the rows of its own stations and then of the neighbours that it reads but does not publish."""
    points = unit_vectors(network.coordinates)
    tree = KDTree(points)
    links = defaultdict(list)
    for first, second, weight in network.edges or ():
        links[first].append((-weight, network.index[second]))
        links[second].append((-weight, network.index[first]))
    size = min(math.ceil(_tile_size(network, tile_stations) / 2), max(4, HALO_CELLS // len(network.channels)))
    tiles: list[Ints] = []
    for stations in layout:
        own = [network.index[station] for station in stations]
        linked = [row for _, row in sorted(link for station in stations for link in links[station])]
        near = _nearest_first(tree, points[own], len(own) + size) if own else []
        tiles.append(np.array(list(dict.fromkeys(own + linked + near))[: len(own) + size], np.intp))
    return tiles


def _tile_size(network: Network, tile_stations: int | None) -> int:
    return tile_stations or min(TILE_STATIONS, max(4, TILE_CELLS // len(network.channels)))


def _nearest_first(tree: KDTree, points: Floats, count: int) -> list[int]:
    distance, rows = tree.query(points, min(count, tree.n))
    nearest: list[int] = rows.ravel()[np.argsort(distance.ravel(), kind="stable")].tolist()
    return nearest


def _cut(network: Network, rows: Ints, size: int) -> Layout:
    """Halve along the direction of greatest spread until each part fits."""
    parts = math.ceil(len(rows) / size)
    if parts == 1:
        return [[network.stations[row] for row in np.sort(rows)]]
    points = unit_vectors(network.coordinates[rows])
    direction = np.linalg.eigh(np.cov(points.T))[1][:, -1]
    direction *= np.sign(direction[np.abs(direction).argmax()])
    ordered = rows[np.argsort(points @ direction, kind="stable")]
    middle = round(len(rows) * (parts // 2) / parts)
    return _cut(network, ordered[:middle], size) + _cut(network, ordered[middle:], size)
