"""A learned chain's answer to where new sensors should stand, as plain records."""

from typing import Any

import numpy as np

from operators.basics.errors import InputError
from operators.data.places import Places
from operators.places.siting import MAX_CANDIDATES, TileErrors, choose_sites
from pipeline.chain.chain import Chain

DEFAULT_COUNT = 10


def check_candidates(candidates: Places, count: int | None) -> None:
    if len(candidates.ids) > MAX_CANDIDATES:
        raise InputError(f"--candidates lists {len(candidates.ids):,} places, and the limit is {MAX_CANDIDATES:,}")
    if count and count > len(candidates.ids):
        raise InputError(f"--add is {count}, but --candidates lists only {len(candidates.ids)} places")


def plan_sites(chain: Chain, candidates: Places, targets: Places | None, count: int | None) -> list[dict[str, Any]]:
    """The sensors are to serve the `targets`, or else the network's places, or else the candidates themselves."""
    network, tiles = chain.network, []
    served = (targets or network.places or candidates).coordinates
    atlas = chain.places and chain.places.atlas
    if not (atlas and all(interpolator.latest for interpolator in atlas.interpolators.values())):
        raise InputError("this model has not learned to interpolate: give READINGS, or a model that has places")
    target_tiles, candidate_tiles = map(atlas.tile_map.homes, (served, candidates.coordinates))
    for number, interpolator in atlas.interpolators.items():
        rows, fields = np.flatnonzero(candidate_tiles == number), interpolator.fields
        tiles.append(TileErrors(interpolator, served[target_tiles == number], candidates.coordinates[rows], rows))
    if not any(tile.total.any() for tile in tiles):
        raise InputError("there is nothing to go on: in the last slot, no channel had two stations that differ")
    return [
        {
            "place": candidates.ids[choice.candidate],
            "error_left": {
                network.channels[column]: None if np.isnan(share) else share
                for column, share in zip(fields.channels.tolist(), choice.left.tolist(), strict=True)
            },
        }
        for choice in choose_sites(tiles, count or min(DEFAULT_COUNT, len(candidates.ids)))
    ]
