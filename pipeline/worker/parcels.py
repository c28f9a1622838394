"""Decoded records on their way from the partitions into the stream."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from connectors.log.records import Record
from connectors.messages.decode import Decoded
from operators.assembly.clock import RESENT, UNSTAMPED
from operators.assembly.merge import NO_TIME, believable, in_milliseconds, is_overruled
from operators.assembly.roster import Sightings
from operators.basics.arrays import Codes, Ints
from operators.data.readings import Readings
from pipeline.chain.stream import Stream

_BY_RECORD = ("times", "received", "stamps", "delivered")


@dataclass(frozen=True)
class Parcel:
    """Successive records of one partition. The arrays have a row for each record, and hold milliseconds."""

    partition: int
    records: Sequence[Record]
    decoded: Decoded
    stations: tuple[str, ...]  # whose rows the readings name
    fetched: float  # monotonic time
    times: Ints  # of its newest reading
    received: Ints  # its timestamp
    stamps: Ints  # the same, if it can be believed
    delivered: Ints  # the best word on when it came

    @classmethod
    def of(
        cls,
        partition: int,
        records: Sequence[Record],
        decoded: Decoded,
        stations: tuple[str, ...],
        *,
        fetched: float,
        wall: int,
        live: bool,
    ) -> Parcel:
        """If the records were read `live`, the wall clock stands in for timestamps that do not tell when they came."""
        times = np.full(len(records), NO_TIME)
        np.maximum.at(times, decoded.message, decoded.readings.time)
        received = in_milliseconds(np.array([record.timestamp for record in records], np.int64))
        stamps = np.where(believable(received, times, wall), received, UNSTAMPED)
        resent = np.array([record.resent for record in records])
        delivered = np.where(resent, RESENT, stamps)
        if live:
            delivered[~resent & ((stamps == UNSTAMPED) | (np.abs(stamps - times) <= 1))] = wall
        return cls(partition, records, decoded, stations, fetched, times, received, stamps, delivered)

    @cached_property
    def size(self) -> int:
        """In bytes, from a sample of the records."""
        sample = self.records[::16]
        return sum(len(record.value or b"") for record in sample) * len(self.records) // len(sample)

    def station_of(self, row: int) -> str:
        """The id of a reading's station, listed or not."""
        station = int(self.decoded.readings.station[row])
        return (
            self.stations[station]
            if station < len(self.stations)
            else self.decoded.unlisted[station - len(self.stations)]
        )

    def split(self, count: int) -> tuple[Parcel, Parcel]:
        return self._part(0, count, 0), self._part(count, len(self.records), self.decoded.unknown_channels)

    def _part(self, start: int, stop: int, unknown_channels: int) -> Parcel:
        decoded, rows = self.decoded, slice(*np.searchsorted(self.decoded.message, (start, stop)))
        rejected = [
            replace(each, message=each.message - start) for each in decoded.rejected if start <= each.message < stop
        ]
        decoded = replace(
            decoded,
            readings=decoded.readings[rows],
            message=decoded.message[rows] - start,
            coordinates=decoded.coordinates[rows],
            rejected=rejected,
            unknown_channels=unknown_channels,
        )
        by_record = {name: getattr(self, name)[start:stop] for name in ("records", *_BY_RECORD)}
        return replace(self, decoded=decoded, **by_record)


@dataclass(frozen=True)
class Delivery:
    """Parcels that are due together, with the merge key of each of their records."""

    parcels: list[Parcel]
    keys: Ints

    def into(self, stream: Stream, ends: bool = False) -> Iterator[tuple[Parcel, Codes]]:
        """Ingest the readings in the order of the keys. Returns each parcel with its readings' outcomes.

        `ends` says that the messages' stamps mark the ends of their periods.
        """
        decoded = [parcel.decoded for parcel in self.parcels]
        firsts = np.cumsum([0, *(len(parcel.records) for parcel in self.parcels)])
        record = np.concatenate([each.message + first for each, first in zip(decoded, firsts, strict=False)])
        order = np.argsort(self.keys[record], kind="stable")
        readings = Readings(*map(np.concatenate, zip(*(vars(each.readings).values() for each in decoded), strict=True)))
        times, received, stamps, delivered = (
            np.concatenate([getattr(parcel, name) for parcel in self.parcels]) for name in _BY_RECORD
        )
        delivered[is_overruled(stamps, times, self.keys)] = UNSTAMPED
        received, delivered = received[record[order]], delivered[record[order]]
        sightings = None if stream.chain.settings.max_new_stations is None else self._sightings(order)
        outcomes = np.empty(len(order), np.uint8)
        outcomes[order] = stream.ingest(
            readings[order], received, None if (received == delivered).all() else delivered, sightings, ends
        )
        stops = np.cumsum([len(each.readings) for each in decoded])
        return zip(self.parcels, np.split(outcomes, stops[:-1]), strict=True)

    def _sightings(self, order: Ints) -> Sightings:
        coordinates = np.concatenate([parcel.decoded.coordinates for parcel in self.parcels])[order]
        unlisted = np.concatenate([each.decoded.readings.station >= len(each.stations) for each in self.parcels])[order]
        names = [parcel.station_of(row) for parcel in self.parcels for row in range(len(parcel.decoded.readings))]
        rows = np.flatnonzero(unlisted | ~np.isnan(coordinates[:, 0]))
        return Sightings(rows, [names[row] for row in order[rows].tolist()], coordinates[rows])
