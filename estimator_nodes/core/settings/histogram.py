from dataclasses import dataclass

from estimator_nodes.core.settings.declare import SettingError, parameter


@dataclass(frozen=True)
class HistogramSettings:
    """The histogram"""

    cell_size: float = parameter(0.1, "The side of the finest cell.", unit="m", at_least=1e-3, at_most=100.0)
    yaw_cells: int = parameter(120, "How many cells make a full turn.", at_least=8, at_most=1440)
    max_cells: int = parameter(
        300_000,
        "A belief that would need more cells than this, as at the start of a search, gets larger ones.",
        at_least=20_000,
        at_most=5_000_000,
    )
    cell_threshold: float = parameter(
        1e-9, "A cell is let go once under this share of the likeliest.", at_least=1e-30, at_most=0.01
    )
    search_area: tuple[float, ...] = parameter(
        (),
        "Where the robot may start. By default, well around the landmarks or the map.",
        unit="m",
        lengths=(0, 4),
        entries="x_min y_min x_max y_max",
        at_least=-1e8,
        at_most=1e8,
    )

    def check(self) -> None:
        if any(low >= high for low, high in zip(self.search_area[:2], self.search_area[2:], strict=True)):
            raise SettingError("search_area", "is empty; give x_min y_min x_max y_max, in that order")
