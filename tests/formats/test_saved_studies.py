"""The files of case studies, as other programs write them."""

import re

import centralpath
from centralpath.studies import read_sizing
from tests.server.harness import ROOT

EXAMPLES = ROOT / "examples/studies"


def test_fortran_exponents_in_a_road_network(tmp_path):
    for name in ("town_net.tntp", "town_trips.tntp"):
        text, count = re.subn(r"\d\.\d+", r"\g<0>D+00", (EXAMPLES / "routing" / name).read_text())
        assert count
        (tmp_path / name).write_text(text)
    saved, clean = (centralpath.read(folder / "town_net.tntp") for folder in (tmp_path, EXAMPLES / "routing"))
    assert saved.free_flow_time.tolist() == clean.free_flow_time.tolist()
    assert saved.demand.tolist() == clean.demand.tolist()


def test_parents_as_pandas_writes_them(tmp_path):
    text, count = re.subn(r"(?m)^\d+,\d+", r"\g<0>.0", (EXAMPLES / "wires.csv").read_text())
    assert count
    (tmp_path / "wires.csv").write_text(text)
    assert list(read_sizing(tmp_path / "wires.csv").parents) == list(
        read_sizing(EXAMPLES / "wires.csv").parents
    )
