"""One predict and update of the Gaussian filters, against FilterPy's and against each other."""

import time

import numpy as np
from filterpy.kalman import KalmanFilter
from rounds import interleaved, show

from estimator_nodes.filters import information, kalman, unscented
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.information import Information
from estimator_nodes.filters.linear import LinearMotion, LinearSensor
from estimator_nodes.filters.space import FLAT, Space
from estimator_nodes.models.constant_acceleration import ConstantAcceleration
from estimator_nodes.models.motion_sensors import TwistSensor
from estimator_nodes.models.vectors import KINEMATIC


def linear_step(states, measured):
    """FilterPy is handed its matrices, and so are our kernels. The whole step also runs the models."""
    F = np.eye(states) + 0.01 * np.random.default_rng(0).normal(size=(states, states))
    Q, H, R, z = 0.01 * np.eye(states), np.eye(states)[:measured].copy(), np.eye(measured), np.zeros(measured)
    theirs = KalmanFilter(states, measured)
    theirs.F, theirs.Q, theirs.H, theirs.R = F, Q, H, R
    belief, motion, sensor = (
        Gaussian(np.zeros(states), np.eye(states)),
        LinearMotion(F, Q),
        LinearSensor(H, R),
    )
    mean, P, S, kinds = belief.mean.copy(), belief.covariance.copy(), R.copy(), FLAT.kinds
    contenders = {
        "FilterPy": lambda: (theirs.predict(), theirs.update(z)),
        "kernels": lambda: (kalman.propagate(P, F, Q), kalman.correct(kinds, mean, P, H, R, z, S)),
        "whole step": lambda: kalman.update(kalman.predict(belief, motion), sensor, z),
    }
    return interleaved(contenders, rounds=60, repeats=40, clock=time.process_time)


def robot_step():
    """The models that a node runs in 3-D, with a six-axis twist."""
    space, z = Space(KINEMATIC, rotation="roll"), np.full(6, 0.1)
    motion, sensor = (
        ConstantAcceleration(space, 0.01 * np.eye(15)),
        TwistSensor(space, tuple(range(6)), np.eye(6)),
    )
    belief = Gaussian(np.full(15, 0.1), 0.01 * np.eye(15))
    filters = {"EKF": (kalman, belief), "UKF": (unscented, belief)}
    filters["EIF"] = information, Information.from_moments(belief, space)

    def step(module, prior):
        return lambda: module.update(module.predict(prior, motion, None, 0.01), sensor, z)

    return interleaved(
        {name: step(*each) for name, each in filters.items()}, rounds=60, repeats=40, clock=time.process_time
    )


def main():
    for states, measured in ((3, 2), (15, 6), (60, 6)):
        times = linear_step(states, measured)
        for name in ("kernels", "whole step"):
            detail = f"{times[name] * 1e6:.1f} µs, FilterPy {times['FilterPy'] * 1e6:.1f} µs"
            show(
                f"EKF, {states} states, {name}: speed over FilterPy's",
                times["FilterPy"] / times[name],
                detail,
            )
    times = robot_step()
    for name in ("EIF", "UKF"):
        detail = f"{times[name] * 1e6:.1f} µs, EKF {times['EKF'] * 1e6:.1f} µs"
        show(f"{name}, 15 states, a node's models: time over the EKF's", times[name] / times["EKF"], detail)


if __name__ == "__main__":
    main()
