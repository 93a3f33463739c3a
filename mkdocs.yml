# `make docs` builds the manual into out/site.
site_name: estimator_nodes
site_dir: out/site
use_directory_urls: false  # so that it can be read straight from the disk
theme:
  name: readthedocs
  highlightjs: false  # which would be fetched from another site
extra_css: [site.css]
validation:
  anchors: warn
nav:
  - index.md
  - install.md
  - Tutorials: [tutorials/replace-amcl.md, tutorials/gps-rover.md, tutorials/drone.md, tutorials/cloud-lidar.md, tutorials/four-filters.md]
  - Guides:
      - running.md
      - robot_localization.md
      - gps-and-imu.md
      - attitude.md
      - sensor-errors.md
      - calibration.md
      - amcl.md
      - lidar.md
      - sweeps.md
      - mapping.md
      - landmarks.md
      - team.md
      - replay.md
      - stacks.md
      - tuning.md
      - simulation.md
      - gazebo.md
      - choosing-a-filter.md
      - library.md
      - extending.md
      - troubleshooting.md
  - Reference: [parameters.md, api.md, files.md, figures.md, architecture.md]
