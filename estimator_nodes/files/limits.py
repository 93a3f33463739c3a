"""The largest files that are read. Each limit is far above real use, and is checked before the work."""

MEGABYTE = 1_000_000

YAML_BYTES = 16 * MEGABYTE
YAML_VALUES = 1_000_000
YAML_NESTING = 32
TABLE_BYTES = 256 * MEGABYTE
LINE_CHARACTERS = 100_000
COORDINATE = 1e9
LANDMARKS = 100_000
POSES = 2_000_000
MAP_CELLS = 64_000_000
MAP_SIDE = 32_767
