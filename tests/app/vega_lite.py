"""Checks a chart against Vega-Lite's schema, and against its own datasets."""

import json
from functools import cache

import altair as alt
import pyarrow as pa

KEYED = {"color", "fill", "stroke", "shape", "size", "opacity", "strokeDash"}


def validate(spec):
    """The datasets may be columns, or Arrow streams as a page sends them."""
    for part in spec["layer"]:
        _fits(alt.UnitSpec, json.dumps(part))
        data = spec["datasets"][part["data"]["name"]]
        held = pa.ipc.open_stream(data).schema.names if isinstance(data, bytes) else list(data)
        assert fields_of(part) <= set(held), part
        for name in KEYED & {*part["encoding"]}:
            own = part["encoding"][name]
            # A map's key holds its title as its first row.
            if own.get("field", "ranked") != "ranked" and own.get("legend", {}) is not None:
                assert own.get("title"), f"A legend has no title: {own}"
    # The schema lacks the expression that moves a key on a phone. A browser test sees it work.
    config = spec["config"] | {"legend": spec["config"]["legend"] | {"orient": "right"}}
    _fits(alt.TopLevelLayerSpec, json.dumps(spec | {"layer": [], "datasets": {}, "config": config}))


def fields_of(part):
    channels = [c for v in part["encoding"].values() for c in (v if isinstance(v, list) else [v])]
    return {channel["field"] for channel in channels if "field" in channel}


@cache
def _fits(schema, text):
    schema.validate(json.loads(text))
