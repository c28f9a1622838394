"""A network together with its places."""

from dataclasses import replace

import numpy as np

from operators.basics.errors import InputError
from operators.data.network import MAX_STATIONS, Network
from operators.data.places import Places


def with_places(network: Network, places: Places | None) -> Network:
    if places is None:
        return network
    if both := network.index.keys() & places.ids:
        raise InputError(f"{min(both)!r} is both a station and a place: give the place an id of its own")
    if len(network.stations) + len(places.ids) > MAX_STATIONS:
        raise InputError(f"a network has up to {MAX_STATIONS:,} stations and places together")
    return replace(network, places=places)


def as_listed(network: Network) -> Network:
    """The network as an output lists it: the places are further stations."""
    if not (places := network.places):
        return network
    coordinates = np.vstack([network.coordinates, places.coordinates])
    return replace(network, stations=network.stations + places.ids, coordinates=coordinates, places=None)
