import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimator_nodes.errors import UnusableMessage
from estimator_nodes.messages import encode, wire
from estimator_nodes.messages.imu_bytes import decode_imu

COVARIANCES = np.arange(27.0).reshape(3, 9)


def sent(frame):
    return encode.imu(1_700_000_000_123_456_789, frame, (1, 2, 3, 4), (5, 6, 7), (8, 9, 10), COVARIANCES)


@given(st.text("ab/é", max_size=17), st.booleans())
def test_it_reads_what_rosbags_writes_in_either_byte_order(frame, little_endian):
    message = wire.decode(sent(frame), wire.IMU)
    data = bytes(wire.typestore().serialize_cdr(message, wire.IMU, little_endian=little_endian))
    imu = decode_imu(data, wire.IMU)
    assert (imu.stamp, imu.frame) == (1_700_000_000_123_456_789, frame)
    assert imu.orientation + imu.rate + imu.force == tuple(range(1, 11))
    assert imu.orientation_covariance + imu.rate_covariance + imu.force_covariance == tuple(range(27))


def test_a_message_cut_anywhere_is_malformed():
    data = sent("imu_link")
    for length in range(len(data)):
        with pytest.raises(UnusableMessage, match="not a valid"):
            decode_imu(data[:length], wire.IMU)
