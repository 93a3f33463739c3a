"""The shell's way to an engine's monitor, and the monitor's way to the ROS log."""

import traceback
from pathlib import Path
from typing import Any

from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.errors import InputError


class Log:
    def __init__(self, logger: Any, monitor: Monitor) -> None:
        self._logger, self._monitor = logger, monitor
        self.warn, self.inform = monitor.warn, monitor.inform

    def survived(self, error: Exception) -> None:
        """Report a refusal, or else a bug of ours."""
        if isinstance(error, InputError):
            return self._monitor.warn("refused", str(error))
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}:{frame.lineno}"
        text = f"Carrying on after {error!r} at {place}. This is a bug in estimator_nodes; please report it."
        return self._monitor.warn(f"bug at {place}", text)

    def flush(self) -> None:
        """Write out what the monitor has to say."""
        for notice in self._monitor.take_log():
            text = notice.text if notice.count == 1 else f"{notice.text} ({notice.count} times)"
            # rclpy ties each line of code to one severity, so these cannot be one call.
            if notice.level == "error":
                self._logger.error(text)
            elif notice.level == "warning":
                self._logger.warning(text)
            else:
                self._logger.info(notice.text)
