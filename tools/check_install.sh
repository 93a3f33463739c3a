#!/usr/bin/env bash
# Install the last commit in every supported way, and run the demo from outside the checkout.
# Usage: tools/check_install.sh [wheel] [colcon] [git] [jammy] [noble] [oldest]
set -euo pipefail

repository=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
source=$work/workspace/src/estimator_nodes
git clone --quiet "$repository" "$source"
export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST XDG_DATA_HOME=$work/data
unset PYTHONDONTWRITEBYTECODE

enter_new_environment() {
    "${PYTHON:-python3}" -m venv "${@:2}" "$work/$1"
    source "$work/$1/bin/activate"
    cd "$(mktemp -d -p "$work")"
}

install() { pip install --quiet --no-compile "$@"; }

add_ros() { make --silent -C "$source" VENV="$VIRTUAL_ENV" WHEELS="$1" "$VIRTUAL_ENV/done/interface-tf2_msgs"; }

# Usage: demo live|replayed COMMAND...
demo() {
    "${@:2}" demo --duration 20 --overwrite
    test -s estimator_demo/report.html
    if [ "$1" = live ]; then test -d estimator_demo/bag; else test ! -d estimator_demo/bag; fi
}

# Root may write anywhere, unless it gives that right up.
without_privilege() {
    if [ "$(id -u)" = 0 ]; then setpriv --bounding-set=-dac_override "$@"; else "$@"; fi
}

check_wheel() {
    echo "== A wheel built from the sdist, with NumPy 2 and no ROS"
    enter_new_environment wheel
    install build
    python -m build --outdir dist "$source" >/dev/null 2>&1
    install 'numpy>=2' dist/*.whl
    demo replayed estimator
}

check_git() {
    echo "== A git URL, with NumPy 1.26 and Kilted, in a read-only install and home"
    enter_new_environment git
    install 'numpy==1.26.*' "git+file://$source"
    add_ros kilted
    python -c "import numpy; assert numpy.__version__.startswith('1.26')"
    mkdir home
    chmod -R a-w home "$VIRTUAL_ENV"
    demo live without_privilege env -u XDG_CACHE_HOME HOME="$PWD/home" estimator
}

# A node must ask for its libraries in one line, and the command that it names must leave the system's alone.
install_libraries_as_told() {
    local before complaint
    before=$(pip freeze --all; python -c "import numpy; print(numpy.__file__)")
    complaint=$("$1" 2>&1) && return 1
    echo "$complaint"
    test "$(wc -l <<<"$complaint")" = 1
    eval "$(cut -d'`' -f2 <<<"$complaint")"
    test "$before" = "$(pip freeze --all; python -c "import numpy; print(numpy.__file__)")"
}

# The system's Python, with whatever libraries apt has given it, stands in for a robot's after `rosdep install`.
check_colcon() {
    PYTHON=${SYSTEM_PYTHON:-/usr/bin/python3} enter_new_environment colcon --system-site-packages
    install colcon-{core,ros,bash,python-setup-py,test-result} hypothesis 'numpy<2'
    add_ros jazzy
    for option in "" --symlink-install; do (
        echo "== colcon build $option, with Jazzy"
        prefix=$work/workspace/install/estimator_nodes
        (cd "$work/workspace" && rm -rf build install && colcon build $option >build.log)
        set +u
        source "$work/workspace/install/setup.bash"
        ls "$prefix"/lib/estimator_nodes/{ekf,pf}_node "$prefix"/share/estimator_nodes/{launch/pf.launch.py,config/pf.yaml}
        [ -d "$XDG_DATA_HOME" ] || install_libraries_as_told "$prefix/lib/estimator_nodes/ekf_node"
        demo live "$prefix/lib/estimator_nodes/estimator"
    ) done
    echo "== colcon test"
    cd "$work/workspace"
    colcon test --return-code-on-test-failure --pytest-args test/nodes/test_shell.py test/nodes/test_arguments.py
    colcon test-result --all
}

# Usage: beside_ubuntus_libraries NAME PYTHON_VERSION
beside_ubuntus_libraries() {
    echo "== Over the libraries of Ubuntu $1, with Python $2 and Jazzy"
    if ! "python$2" -c "import ensurepip" 2>/dev/null; then
        echo "This needs python$2 on the path, with its venv module." >&2
        return 1
    fi
    PYTHON=python$2 enter_new_environment "$1"
    install 'numpy<2'
    add_ros jazzy
    install --no-deps "$source"
    install --no-warn-conflicts --requirement "$source/tools/ubuntu/$1.txt"
    install_libraries_as_told "$VIRTUAL_ENV/bin/ekf_node"
    demo live estimator

    echo "== The same, with pip upgrading what it must"
    rm -r "$XDG_DATA_HOME"
    install --no-warn-conflicts "$source" 'numpy<2'
    demo live estimator
}

check_jammy() { beside_ubuntus_libraries jammy 3.10; }
check_noble() { beside_ubuntus_libraries noble 3.12; }

check_oldest() {
    echo "== The tests, with the oldest versions that libraries.py allows. They need Python 3.10 or 3.11."
    enter_new_environment oldest
    sed -nE 's/^ +"([a-z0-9]+)": "([0-9.]+)",.*/\1==\2.*/p' "$source/estimator_nodes/install/libraries.py" >oldest.txt
    install --constraint oldest.txt --editable "$source[test]" pytest-xdist
    cd "$source"
    python -m pytest --quiet --numprocesses 2 --dist worksteal
}

[ $# -gt 0 ] || set -- wheel colcon git jammy noble
for check in "$@"; do
    ("check_$check")
    rm -rf "$XDG_DATA_HOME"
done
echo "Every install works."
