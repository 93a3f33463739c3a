# `make gazebo-classic` runs the live nodes against Gazebo Classic 11: see docs/gazebo.md.
# Debian 11 is the last release that has it, so it goes into a chroot, which takes root and 2.7 GB.

CHROOT ?= $(HOME)/.cache/estimator_nodes/gazebo-classic
DEBIAN_MIRROR ?= $(shell apt-get indextargets --format '$$(REPO_URI)' 'Label: Debian' | head -n 1)
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo)
PLUGIN_FLAGS := -std=c++17 -shared -fPIC -DBOOST_BIND_GLOBAL_PLACEHOLDERS -DTBB_SUPPRESS_DEPRECATED_MESSAGES

.PHONY: gazebo-classic

gazebo-classic: $(DONE)/package ros-for-demo $(CHROOT)/opt/libpipe_plugin.so
	$(BIN)/python gazebo/run_classic.py $(CHROOT) $(GAZEBO_OPTIONS)

$(CHROOT)/opt/bootstrapped:
	@$(AS_ROOT) sh -c 'command -v debootstrap' || { echo "Install debootstrap first."; exit 1; }
	@test -n "$(DEBIAN_MIRROR)" || { echo "apt knows no Debian mirror; give DEBIAN_MIRROR=URL."; exit 1; }
	mkdir -p $(CHROOT)
	$(AS_ROOT) debootstrap --variant=minbase bullseye $(CHROOT) $(DEBIAN_MIRROR)
	$(AS_ROOT) touch $@

$(CHROOT)/opt/installed: $(CHROOT)/opt/bootstrapped
	$(AS_ROOT) env DEBIAN_FRONTEND=noninteractive chroot $(CHROOT) apt-get install --yes \
		--no-install-recommends gazebo gazebo-plugin-base libgazebo-dev g++ pkg-config iproute2
	$(AS_ROOT) touch $@

$(CHROOT)/opt/libpipe_plugin.so: gazebo/pipe_plugin.cc $(CHROOT)/opt/installed
	$(AS_ROOT) chroot $(CHROOT) sh -c \
		'g++ $(PLUGIN_FLAGS) -x c++ - -o /opt/$(@F) $$(pkg-config --cflags --libs gazebo)' < $<
