"""Encodes and decodes scenarios (see batch.proto)."""

import numpy as np

from centralpath.model.errors import InputError
from centralpath.model.scenario import Change, Scenario
from centralpath_proto.v1 import batch_pb2


def encode_scenario(index: int, scenario: Scenario) -> batch_pb2.Scenario:
    message = batch_pb2.Scenario(index=index, name=scenario.name.encode(errors="replace").decode())
    for field, values, positions, names in scenario.changes:
        try:
            message.changes.add(field=field, positions=positions, names=names, values=values.tolist())
        except UnicodeEncodeError as error:
            raise InputError(f"a scenario holds {error.object!r}, which is not valid Unicode") from None
    return message


def decode_changes(message: batch_pb2.Scenario) -> list[Change]:
    return [
        Change(change.field, np.array(change.values, float), tuple(change.positions), tuple(change.names))
        for change in message.changes
    ]
