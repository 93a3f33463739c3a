"""State estimation for ROS 2: Bayes filters as nodes, as a replay tool and as a library."""

from estimator_nodes.install.libraries import use_private_folder

use_private_folder()
