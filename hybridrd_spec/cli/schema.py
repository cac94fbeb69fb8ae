"""`hybridrd schema`."""

import json


def command() -> None:
    """Print the JSON Schema of a model file, for completion and checks in an editor."""
    from hybridrd_spec.spec.schema import json_schema

    print(json.dumps(json_schema(), indent=2))
