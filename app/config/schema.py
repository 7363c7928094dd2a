"""Pieces of JSON Schema, from which keys describe their plain spelling to editors."""

from typing import Any

type Schema = dict[str, Any]


def mapping(*required: str, **properties: Schema) -> Schema:
    """A trailing underscore is dropped from a name, as in `from_`."""
    named = {name.rstrip("_"): schema for name, schema in properties.items()}
    closed = {"type": "object", "properties": named, "additionalProperties": False}
    return closed | ({"required": list(required)} if required else {})


def list_of(items: Schema) -> Schema:
    return {"type": "array", "items": items, "minItems": 1}


def any_of(*choices: Schema) -> Schema:
    return {"anyOf": list(choices)}


TEXT: Schema = {"type": "string"}
NUMBER: Schema = {"type": ["number", "string"]}
WHOLE: Schema = {"type": ["integer", "string"]}
FLAG: Schema = {"type": "boolean"}
SHAPE = list_of({"type": "integer"}) | {"minItems": 2, "maxItems": 2}
MATRIX = any_of(list_of(list_of(NUMBER)), TEXT)
RANGE = mapping("from", "to", from_=NUMBER, to=NUMBER)
