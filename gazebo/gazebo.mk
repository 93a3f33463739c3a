# `make gazebo` runs the live nodes against Gazebo Harmonic, from conda-forge: see docs/gazebo.md.

GAZEBO ?= .gazebo
CONDA ?= $(shell command -v micromamba || command -v mamba || command -v conda)
GZ := $(abspath $(GAZEBO))

.PHONY: gazebo gazebo-install gazebo-classic

gazebo: $(DONE)/package ros-for-demo gazebo-install
	$(BIN)/python gazebo/run.py $(GZ) $(GAZEBO_OPTIONS)

gazebo-install: $(GZ)/bin/gz-relay

gazebo-classic:
	@echo 'Gazebo Classic is retired. `make gazebo` runs the same tour in Gazebo Harmonic: see docs/gazebo.md.'

$(GZ)/installed:
	@test -n "$(CONDA)" || { echo "Gazebo comes from conda-forge; install micromamba, mamba or conda first."; exit 1; }
	@ls /usr/share/glvnd/egl_vendor.d/*.json >/dev/null 2>&1 || \
		{ echo "Gazebo's lidar needs OpenGL; install it, as in: sudo apt install libegl1 libgl1-mesa-dri"; exit 1; }
	@test "$$(df -Pk . | awk 'NR == 2 {print $$4}')" -gt 8000000 || \
		{ echo "Installing Gazebo takes 8 GB of free disk; make some room."; exit 1; }
	$(CONDA) create --yes --quiet --prefix $(GZ) --override-channels --channel conda-forge gz-sim8 gz-tools2
	@touch $@

$(GZ)/bin/gz-relay: gazebo/relay.cc $(GZ)/installed
	$(CXX) -std=c++17 $< -o $@ $(addprefix -isystem $(GZ)/include/,. gz/transport13 gz/msgs10 gz/math7 gz/utils2) \
		-L$(GZ)/lib -Wl,-rpath,$(GZ)/lib -Wl,--copy-dt-needed-entries -lgz-transport13 -lgz-msgs10 -lprotobuf
