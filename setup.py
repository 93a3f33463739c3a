"""An ament_python package that pip installs too. colcon reads this file, so the metadata lives here."""

import runpy
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

PACKAGE = "estimator_nodes"
NODES = [
    "ekf",
    "eif",
    "ukf",
    "pf",
    "histogram",
    "stack",
    "mapping",
    "navsat_transform",
    "imu_filter",
    "simulator",
    "tour",
]
MANIFEST = ElementTree.parse("package.xml")
LIBRARIES = runpy.run_path(f"{PACKAGE}/install/libraries.py")["FOR_EVERYTHING"]


def shared(*folders: str) -> list[tuple[str, list[str]]]:
    """Every file under these folders, bound for the same place under share/."""
    files = sorted(path for folder in folders for path in Path(folder).rglob("*.*") if path.suffix != ".pyc")
    return [(f"share/{PACKAGE}/{path.parent}", [str(path)]) for path in files]


setup(
    name=PACKAGE,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={"": ["py.typed", "*.html", "*.css"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        *shared("launch", "config"),
    ],
    install_requires=[
        *(f"{name}>={oldest}" for name, oldest in LIBRARIES.items()),
        "backports.zstd; python_version < '3.14'",
        "lz4",
    ],
    extras_require={
        "dask": ["dask[distributed]"],
        "test": ["dask[distributed]", "evo", "filterpy", "hypothesis", "pytest>=7.4", "transforms3d>=0.4.2"],
        "dev": [
            "import-linter",
            "mypy",
            "pytest-cov",
            "pytest-timeout",
            "pytest-xdist",
            "ruff",
            "types-PyYAML",
        ],
    },
    entry_points={
        "console_scripts": [
            f"estimator = {PACKAGE}.offline.cli:main",
            *(f"{node}_node = {PACKAGE}.nodes.executables:{node}" for node in NODES),
        ]
    },
    zip_safe=False,
)
