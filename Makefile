# Every target sets up what it needs, in a virtual environment inside this folder.

PYTHON ?= python3
# Which ROS wheels to install when no ROS is sourced.
WHEELS ?= jazzy
# A sourced ROS gets an environment of its own, so that its libraries never meet the wheels'.
VENV ?= .venv$(if $(ROS_DISTRO),-$(ROS_DISTRO))

BIN := $(abspath $(VENV))/bin
DONE := $(VENV)/done
INSTALL := $(BIN)/python -m pip install -qq --no-compile
# The messages of a sourced ROS, and the system's own libraries, were built for its NumPy.
SAME_NUMPY = $(if $(ROS_DISTRO),'numpy==$(shell $(PYTHON) -c "import numpy; print(numpy.__version__[0])").*')
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist worksteal --timeout 300

# pip compiles no bytecode, since most is never used, so Python must keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: test lint demo docs coverage bench soak check-install setup ros-for-demo ros-for-tests

test: setup lint
	$(PYTEST)

lint: $(DONE)/tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

demo: $(DONE)/package ros-for-demo
	$(BIN)/estimator demo --out out/demo --overwrite

docs: | $(BIN)/python
	$(INSTALL) 'mkdocs>=1.6,<2'
	$(BIN)/mkdocs build --strict

# Coverage cannot see into compiled kernels, and most tests are too slow without them. So the tests
# of the kernels run a second time, as plain Python.
KERNEL_TESTS := test/models $(addprefix test/filters/test_,algebra.py unscented.py against_filterpy.py \
	particles.py several_modes.py)
coverage: setup
	$(PYTEST) --cov --cov-report=
	NUMBA_DISABLE_JIT=1 $(PYTEST) --cov --cov-append --cov-fail-under 90 $(KERNEL_TESTS)

# The lidar packages that we compare with get an environment of their own.
$(DONE)/peers: | $(DONE)/package
	$(PYTHON) -m venv $(VENV)/peers
	$(VENV)/peers/bin/python -m pip install -qq small_gicp kiss-icp scipy
	@touch $@

bench: setup $(DONE)/peers
	$(INSTALL) vqf
	PEERS_PYTHON=$(abspath $(VENV))/peers/bin/python $(BIN)/python benchmarks/run.py

soak: setup
	$(BIN)/python benchmarks/soak.py
	PYTHONPATH=test:$$PYTHONPATH $(BIN)/python benchmarks/live_soak.py
	HOSTILE_SEEDS=30 $(PYTEST) --timeout 0 test/assembly/test_hostile_streams.py

check-install:
	PYTHON=$(PYTHON) tools/check_install.sh

setup: $(DONE)/tools ros-for-tests

$(BIN)/python:
	$(PYTHON) -m venv $(if $(ROS_DISTRO),--system-site-packages) $(VENV)

$(DONE)/package: setup.py estimator_nodes/install/libraries.py | $(BIN)/python
	$(INSTALL) --editable . $(SAME_NUMPY)
	@mkdir -p $(DONE) && touch $@

$(DONE)/tools: $(DONE)/package
	$(INSTALL) --editable '.[test,dev]' $(SAME_NUMPY)
	@touch $@

# Without a sourced ROS, rclpy comes from PyPI, and the message packages missing there are generated.
# Where either fails, the demo replays its scenario and the live tests skip.
ros-for-demo: NEEDED := tf2_msgs
ros-for-tests: NEEDED := $(notdir $(wildcard tools/interfaces/*))
ros-for-tests: | $(DONE)/tools
ros-for-demo ros-for-tests: $(DONE)/package
ifndef ROS_DISTRO
	@$(MAKE) --silent --jobs 2 $(NEEDED:%=$(DONE)/interface-%) || echo "Going on without ROS: see docs/install.md."
endif

GENERATORS := rosidl-default-generators rosidl-core-generators ament-cmake ament-cmake-ros ament-package \
	ament-cmake-include-directories ament-cmake-gmock ament-cmake-gtest ament-cmake-pytest \
	$(if $(filter jazzy,$(WHEELS)),python-cmake-module,ament-cmake-ros-core)

$(DONE)/wheels:
	echo "Installing the ROS 2 wheels"
	$(INSTALL) 'ros-$(WHEELS)-rclpy[fastrtps]' ros-$(WHEELS)-common-interfaces \
		$(GENERATORS:%=ros-$(WHEELS)-%) cmake ninja catkin_pkg 'empy<4'
	$(BIN)/python tools/generate_interfaces.py
	mkdir -p $(DONE) && touch $@

.SECONDEXPANSION:
$(DONE)/interface-%: $$(wildcard tools/interfaces/$$*/*/*) $(DONE)/wheels
	echo "Generating $*"
	$(BIN)/python tools/generate_interfaces.py $*
	touch $@

$(DONE)/interface-robot_localization: $(DONE)/interface-geographic_msgs

-include gazebo/gazebo.mk
