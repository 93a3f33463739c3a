"""Generated parameter files go through our reader and through ROS's own, and must mean the same."""

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from estimator_nodes.core.settings.parameter_files import ParameterFile, write_parameter_file
from estimator_nodes.errors import InputError

rclpy = pytest.importorskip("rclpy")

SPELLINGS = (
    "y Y n N yes Yes YES yEs no on On oN off OFF true True TRUE tRUE false null ~ 0 -0 +5 010 08 0x1F 0X1f "
    "0x 0b1 0o7 1_000 1e-9 1E3 1. .5 1e e1 1e999 1e-999 1e-310 0e999 0x1.8p1 0x.8 inf -inf Infinity nan NAN "
    "nan(1) .inf -.Inf +.INF .iNf .nan .NaN +.nan 1:30 2001-01-01 1,5 9223372036854775807 "
    "9223372036854775808 -9223372036854775808 0xFFFFFFFFFFFFFFFF "
    "01777777777777777777777 -.5 ٣"
)
words = st.sampled_from(SPELLINGS.split()) | st.from_regex(r"[+-]?[0-9.][0-9.xepf+-]{0,5}", fullmatch=True)
scalars = st.builds(str.format, st.sampled_from(["{}", "{}", "{}", "'{}'", '"{}"', "!!str {}"]), words)
node_names = st.sampled_from(["/a", "/b", "/a/b", "/b/a", "/a/a/b"])


def pairs(keys, values):
    return st.builds("'{}': {}".format, st.sampled_from(keys), values)


def mapping(entries):
    """Flow-style YAML, built as text so that keys may repeat."""
    return st.lists(entries, min_size=1, max_size=3).map(lambda texts: f"{{{', '.join(texts)}}}")


# Groups and values have different names, because we refuse a name that is both.
values, groups = pairs(["x", "y", "n", "on", "off", "g.y"], st.integers(0, 99)), ["g", "h", "g.h"]
parameters = mapping(values | pairs(groups, mapping(values | pairs(groups, mapping(values)))))
blocks = parameters.map("{{ros__parameters: {}}}".format)
inner = ["a", "b", "*", "**", "a/b"]
namespaces = mapping(pairs(inner, blocks | mapping(pairs(inner, blocks))))
files = mapping(pairs([*inner, "/a", "/**", "/*", "/**/b", "/a/*"], blocks | namespaces))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("rcl") / "robot.yaml"


@pytest.fixture(scope="module")
def read_by_ros(path):
    """rclpy's bare node: a full one spends far longer on its services than on its parameters."""
    from rclpy.impl.implementation_singleton import rclpy_implementation as rcl

    def read(full_name):
        namespace, _, name = full_name.rpartition("/")
        arguments = ["--ros-args", "--params-file", str(path)]
        node = rcl.Node(name, namespace or "/", context.handle, arguments, False, False)
        with node:
            values = {key: found.value for key, found in node.get_parameters(rclpy.Parameter).items()}
        node.destroy_when_not_in_use()
        return {key: value for key, value in values.items() if value is not None}

    context = rclpy.Context()
    context.init(args=[], domain_id=39, initialize_logging=False)
    yield read
    context.shutdown()


def spelled_out(values):
    """So that 1, 1.0 and True differ, and NaN equals NaN."""
    return {key: repr(value) for key, value in values.items()}


@given(texts=st.lists(scalars, min_size=1, max_size=30))
@example(texts=SPELLINGS.split())
@example(texts=["[1, 010]", "[y, off]", "[1., 1e-9]", "[a, '1']", "[]", "''", "|-\n      12", "&anchor 1"])
def test_values_mean_the_same(path, read_by_ros, texts):
    lines = "".join(f"    p{number}: {text}\n" for number, text in enumerate(texts))
    path.write_text(f"a:\n  ros__parameters:\n{lines}", "utf-8")
    assert spelled_out(ParameterFile.read(path).values_for("/a")) == spelled_out(read_by_ros("/a"))


@settings(max_examples=100)
@given(text=files, name=node_names)
@example(text="a: {ros__parameters: {y: 1}}\n/**: {ros__parameters: {y: []}}", name="/a")
@example(text="a: {ros__parameters: {y: 1}}\n---\n/a: {ros__parameters: {on: 2}}", name="/a")
@example(text="/: {a: {ros__parameters: {y: 1}}}", name="/a")
def test_wildcards_nesting_and_precedence_mean_the_same(path, read_by_ros, text, name):
    path.write_text(text)
    try:
        file = ParameterFile.read(path)
    except InputError as error:
        assume("is repeated" not in str(error))
        raise
    assert file.values_for(name) == read_by_ros(name)


kinds = [st.booleans(), st.integers(-(2**63), 2**63 - 1), st.floats(allow_subnormal=False), words]


@given(written=st.lists(st.one_of(*kinds, *(st.lists(kind, min_size=1) for kind in kinds)), min_size=1))
def test_ros_reads_back_what_we_write(path, read_by_ros, written):
    named = {f"p{number}": value for number, value in enumerate(written)}
    write_parameter_file(path, {"/**": named}, overwrite=True)
    assert spelled_out(read_by_ros("/a")) == spelled_out(named)
