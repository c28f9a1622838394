import numpy as np
import pytest

from operators.data.frames import Status
from operators.data.readings import Flag
from tests.support.faults import Town

STATION, CHANNELS = 3, ("pm1", "pm25", "pm10")


@pytest.mark.parametrize("factor, onset, reason", [(0.3, 170, Flag.GAIN), (12, 224, Flag.SPIKE)])
def test_a_gap_keeps_in_line_with_its_station_s_suspect_channels(factor, onset, reason):
    town = Town(slots=227, channels=CHANNELS, stations=8)
    town.values[onset:, STATION] *= factor
    own = town.values[225:, STATION, 0].copy()
    town.values[225:, STATION, 0] = np.nan
    filled = town.fill()
    assert (filled.reason[225:, STATION, 1:] == reason).all()
    assert (filled.status[225:, STATION, 1:] == Status.MEASURED).all()
    town.values[225:, STATION] = np.nan
    by_neighbours = town.fill().value[225:, STATION, 0]
    value, lower, upper = (each[225:, STATION, 0] for each in (filled.value, filled.lower, filled.upper))
    assert (np.abs(value - own) < 0.35 * np.abs(by_neighbours - own)).all()
    # The suspects may be wrong, so the interval reaches back to what the neighbours say.
    assert (lower < 1.2 * by_neighbours).all() and (upper > by_neighbours / 1.2).all()


@pytest.mark.parametrize("factors", [(12, 1), (1000, 1000)])
def test_a_lone_or_absurd_suspect_moves_no_gap(factors):
    town = Town(slots=227, channels=CHANNELS, stations=8)
    town.values[225:, STATION] *= (np.nan, *factors)
    assert town.error(town.fill(), slice(225, None), STATION, 0) < 0.3
