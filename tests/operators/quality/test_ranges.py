import numpy as np
import pytest

from operators.data.frames import REASON_NAMES, Status
from operators.data.readings import Flag, Readings
from operators.quality.ranges import screen_readings
from operators.settings import Settings
from operators.settings.quality import QualitySettings
from pipeline.chain.offline import fill_batches
from tests.support.faults import Town
from tests.support.messages import network


def reason(channel, unit, value, **settings):
    readings = Readings.from_grid([0], np.array([[[value], [np.nan], [20.0]]]))
    screened = screen_readings(
        readings, network([channel], **({channel: unit} if unit else {})), QualitySettings(**settings)
    )
    assert screened.values[0, 0] == value and not readings.flags.any()
    return REASON_NAMES[screened.flags[0, 0]]


@pytest.mark.parametrize(
    ("channel", "unit", "value", "expected"),
    [
        ("pm25", None, -999, "sentinel"),
        ("PM2.5", None, 9999, "sentinel"),
        ("pm25", "µg/m³", float(np.float32(-9999.9)), "sentinel"),
        ("soot", None, -9999, "sentinel"),
        ("pressure", "hPa", 9999, "sentinel"),
        ("pressure", "hPa", 999, None),
        ("pressure", None, 99999, None),
        ("pressure", "Pa", 99999, None),
        ("co", "µg/m³", 9999, None),
        ("co2", "ppm", 9999, None),
        ("pm25", "ng/m³", 9999, None),
        ("pm25", None, 999, None),
        ("pm25", None, 9998, None),
        ("pm25", "µg/m³", -1, None),
        ("pm25", "µg/m³", -8.5, None),
        ("co", "µg/m³", -300, None),
        ("pm10", "µg/m³", 30_000, None),
        ("pm25", "µg/m³", -200, "impossible"),
        ("pm25", "mg/m3", -0.2, "impossible"),
        ("pm25", None, -200, None),
        ("o3", "ppm", -0.002, None),
        ("o3", "ppm", -2, "impossible"),
        ("humidity", "%", 101, None),
        ("humidity", "%", 255, "impossible"),
        ("change", "%", -40, None),
        ("temperature", "°C", -140, "impossible"),
        ("temperature", "°F", 120, None),
        ("temperature", None, 280, None),
        ("pressure", "Pa", 1013, "impossible"),
        ("soot", None, -1e31, "impossible"),
    ],
)
def test_defaults(channel, unit, value, expected):
    assert reason(channel, unit, value) == expected


def test_a_feeds_own_sentinels():
    assert reason("pm25", None, -1, sentinels=(-1,)) == reason("pm25", None, -999, sentinels=(-1,)) == "sentinel"
    assert reason("pm25", None, 0, sentinels=(0,)) == "sentinel" and reason("pm25", None, 1e-9, sentinels=(0,)) is None
    assert reason("power", None, -999, common_sentinels=False) is None


def test_a_sentinel_of_one_channel_is_a_value_of_another():
    readings, settings = Readings.from_grid([0], np.full((1, 1, 2), -1.0)), QualitySettings(sentinels={"pm25": (-1,)})
    screened = screen_readings(readings, network(("pm25", "temperature")), settings)
    assert screened.flags.tolist() == [[Flag.SENTINEL, Flag.NONE]]


def test_limits_take_the_place_of_the_usual_ones():
    assert reason("pm25", None, 1001, limits={"pm25": (0, 1000)}) == "impossible"
    assert reason("temperature", "°C", 400, limits={"temperature": (0, 1000)}) is None


def test_switched_off_only_what_was_asked_for_is_flagged():
    assert reason("pm25", "µg/m³", -999, enabled=False) is None
    assert reason("pm25", "µg/m³", -999, enabled=False, sentinels=(-999,)) == "sentinel"
    assert reason("pm25", None, 1e200, enabled=False) == "impossible"


def test_a_flagged_value_is_replaced_kept_as_raw_and_never_learned():
    town = Town(slots=40)
    town.values[30, :3, 0] = -999, -500, 700
    readings = Readings.from_grid(town.times, town.values)
    readings.flags[30 * 12 + 2] = Flag.INVALID
    frames = [frame for [frame] in fill_batches(town.network, Settings(), [readings])]
    assert frames[30].reason[:3, 0].tolist() == [Flag.SENTINEL, Flag.IMPOSSIBLE, Flag.INVALID]
    assert frames[30].raw[:3, 0].tolist() == [-999, -500, 700] and (frames[30].status[:3] == Status.REPLACED).all()
    town.values[30, :3] = np.nan
    np.testing.assert_array_equal([frame.value for frame in frames], town.fill().value)
