import pytest

from operators.basics.channels import canonical_channel, is_known_channel


@pytest.mark.parametrize("point", [".", ",", "_", "-", " ", "·", "__"])
@pytest.mark.parametrize("shape", ["PM{}", "pm_{}_", "PM_{{{}}}", "(PM {})", "PM<sub>{}</sub>"])
def test_a_particle_size_is_read_however_its_point_is_written(shape, point):
    sizes = {"1.0": "pm1", "1.00": "pm1", "2.5": "pm25", "10.0": "pm10", "10": "pm10", "1": "pm1"}
    assert {size: canonical_channel(shape.format(size.replace(".", point))) for size in sizes} == sizes


@pytest.mark.parametrize("name", ["PM0.1", "pm0_1", "PM0,10", "PM0.25", "PM2.5-10"])
def test_other_sizes_do_not_pass_for_a_known_one(name):
    assert not is_known_channel(name)
