"""Build stand-ins for the message packages that ROS has and PyPI lacks, into this virtual environment.

Usage: python tools/generate_interfaces.py PACKAGE...

Their manifests exist only in a temporary folder, so that colcon never takes them for the real packages.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy

DEFINITIONS = Path(__file__).parent / "interfaces"
PREFIX = Path(sys.prefix)

CMAKE_LISTS = """
cmake_minimum_required(VERSION 3.20)
project({name})
foreach(package ament_cmake rosidl_default_generators {dependencies})
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces({name} {files} DEPENDENCIES {dependencies})
ament_package()
"""
MANIFEST = """<package format="3">
  <name>{name}</name> <version>0.0.0</version> <description>A stand-in</description>
  <maintainer email="nobody@example.com">nobody</maintainer> <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""


def repair_wheels() -> None:
    """The CMake files in the ROS wheels name the Python and NumPy of the machine that built them."""
    for path in PREFIX.glob("share/*/cmake/*.cmake"):
        text = path.read_text()
        repaired = re.sub(r"/opt/python/[\w-]+/include/python[\d.]+", sysconfig.get_path("include"), text)
        repaired = re.sub(r"/opt/python/[\w./-]+/numpy/_core/include", numpy.get_include(), repaired)
        repaired = re.sub(r"/opt/python/[\w-]+", str(PREFIX), repaired)
        if repaired != text:
            path.write_text(repaired)


def write_package(name: str, folder: Path) -> None:
    shutil.copytree(DEFINITIONS / name, folder)
    files = sorted(folder.glob("*/*"))
    dependencies = {package for path in files for package in re.findall(r"(\w+)/", path.read_text())}
    (folder / "package.xml").write_text(MANIFEST.format(name=name))
    (folder / "CMakeLists.txt").write_text(
        CMAKE_LISTS.format(
            name=name,
            files=" ".join(str(path.relative_to(folder)) for path in files),
            dependencies=" ".join(sorted(dependencies)),
        )
    )


def cmake(*arguments: object) -> None:
    """Run CMake on this environment alone, and show its output only if it fails."""
    environment = os.environ | {
        "PATH": f"{PREFIX / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "AMENT_PREFIX_PATH": str(PREFIX),
        "CMAKE_PREFIX_PATH": str(PREFIX),
    }
    result = subprocess.run(["cmake", *map(str, arguments)], env=environment, capture_output=True, text=True)
    if result.returncode:
        sys.exit(result.stdout + result.stderr)


def generate(name: str) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        source, build = Path(temporary, name), Path(temporary, "build")
        write_package(name, source)
        options = [
            "BUILD_TESTING=OFF",
            f"CMAKE_INSTALL_PREFIX={PREFIX}",
            f"Python3_EXECUTABLE={sys.executable}",
        ]
        cmake("-S", source, "-B", build, "-G", "Ninja", *(f"-D{option}" for option in options))
        cmake("--build", build, "--target", "install")


if __name__ == "__main__":
    repair_wheels()
    for package in sys.argv[1:]:
        generate(package)
