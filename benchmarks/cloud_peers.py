"""Prints the CPU seconds that small_gicp or KISS-ICP spends on each sweep that clouds.py has saved."""

import sys
import time

import numpy as np
from scipy.spatial.transform import Rotation


def small_gicp_in_map(given):
    """With 0.25 m cells, from the true first pose, matching within 3 m and then within 0.5 m."""
    import small_gicp

    target, tree = small_gicp.preprocess_points(given["map"].astype(float), 0.25, num_threads=1)
    pose = np.eye(4)
    pose[:3, 3], pose[:3, :3] = given["start"][:3], Rotation.from_quat(given["start"][3:]).as_matrix()

    def register(points):
        source, _ = small_gicp.preprocess_points(points, 0.25, num_threads=1)
        for reach in (3.0, 0.5):
            found = small_gicp.align(
                target, source, tree, pose, max_correspondence_distance=reach, num_threads=1
            )
            pose[:] = found.T_target_source

    return register


def kiss_icp_odometry(given):
    """With 1 m cells."""
    from kiss_icp.config import KISSConfig
    from kiss_icp.kiss_icp import KissICP

    config = KISSConfig()
    config.mapping.voxel_size, config.data.deskew, config.registration.max_num_threads = 1.0, False, 1
    odometry = KissICP(config)
    return lambda points: odometry.register_frame(points, np.array([]))


if __name__ == "__main__":
    given = np.load(sys.argv[2])
    register = {"small_gicp": small_gicp_in_map, "KISS-ICP": kiss_icp_odometry}[sys.argv[1]](given)
    sweeps = [np.ascontiguousarray(given[f"sweep{index}"], float) for index in range(given["count"])]
    began = time.process_time()
    for points in sweeps:
        register(points)
    print((time.process_time() - began) / len(sweeps))
