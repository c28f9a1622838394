import numpy as np
import pytest

from operators.basics.times import HOUR, MINUTE
from operators.settings import Settings
from pipeline.chain.rhythm import describe_rhythm
from tests.support.streams import line_network, readings


def described(stamps, hours=20, **settings):
    """Hourly means that come two minutes after their hour, but station 5's eight hours later."""
    batch = readings(*((hour, station, 20) for hour in range(hours) for station in range(6)))
    received = batch.time + HOUR + 2 * MINUTE + 8 * HOUR * (batch.station == 5)
    order = np.argsort(received, kind="stable")
    return "\n".join(describe_rhythm(line_network(6), Settings(**settings), batch[order], stamps(received[order])))


def test_it_says_when_frames_will_come_and_who_is_late():
    text = described(lambda stamps: stamps)
    assert "1 reading a slot" in text
    assert "frames will come about 2m after a slot's end, and after 7m if readings are missing" in text
    assert "1 of 6 stations, such as 's5', are up to 8h late" in text and "published in revisions" in text
    assert "dead letters" in described(lambda stamps: stamps, horizon=0)


@pytest.mark.parametrize(
    ("stamps", "words"),
    [
        (lambda stamps: stamps // 1000, "are in seconds"),
        (lambda stamps: stamps * 0 - 1, "its own clock"),
        (lambda stamps: stamps * 0 + stamps[0] + 9000 * HOUR, "a replay"),
    ],
)
def test_and_what_is_odd_about_the_timestamps(stamps, words):
    assert words in described(stamps)


def test_a_short_sample_shows_nothing():
    assert "too few slots" in described(lambda stamps: stamps, hours=1)
