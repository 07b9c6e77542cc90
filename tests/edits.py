"""Spoiling one value of an instance file."""

import json

import pytest

from gridmaint.instances import InputError, load


def refusal_of_edit(path, place, value):
    """The one line with which the JSON file is refused once `value` stands at `place`."""
    document = parent = json.loads(path.read_text(encoding="utf-8"))
    for key in place[:-1]:
        parent = parent[key]
    parent[place[-1]] = value
    path.write_text(json.dumps(document))
    with pytest.raises(InputError) as caught:
        load(path)
    assert "\n" not in str(caught.value)
    return str(caught.value)
