"""Limits on a model, far above real use. They bound the time and memory that a wrong file can cost."""

FILE_BYTES = 8 * 2**20
DATA_FILE_BYTES = 2**30
TEXT_TABLE_BYTES = 128 * 2**20
SERIES_ROWS = 1_000_000
YAML_DEPTH = 32
YAML_VALUES = 500_000  # with every alias written out
VALUE_CHARACTERS = 32  # a longer text counts as several values
EXPRESSION_CHARACTERS = 20_000
EXPRESSION_TERMS = 2_000  # numbers and names, with each binomial written out as a product
EXPRESSION_DEPTH = 40
QUANTITY_CHARACTERS = 120  # of a number with its unit
UNIT_POWER = 30
NESTED_CONDITIONS = 8  # inside one comparison; SymPy spells out every combination of them
REACTION_ORDER = 100
PRODUCT_COEFFICIENT = 10**6
SPECIES = 2_000
PARAMETERS = 50_000
DEFINITIONS = 2_000
REACTIONS = 20_000
EVENTS = 10_000
BOXES = 2**30
FORMULAS_IN_VALUES = 1_000
COUNT = 2**53  # the last point at which a float can still count single particles
ERRORS_SHOWN = 50
