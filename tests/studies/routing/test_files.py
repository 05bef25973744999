import contextlib
import gzip
import os
import random
import re
import shutil

import pytest

import centralpath
from centralpath import InputError
from centralpath.studies import read_data_network
from tests.studies.routing.samples import EXAMPLES

NET, TRIPS = "town_net.tntp", "town_trips.tntp"
FUZZ_CASES = int(os.environ.get("FUZZ_CASES", "80"))
JUNK = [
    "",
    "-1",
    "0",
    "1e400",
    "1e19",
    "1e-300",
    "nan",
    "x",
    ";",
    ":",
    "\n",
    "~",
    "<",
    ",",
    '"',
    ">",
    "7",
    "\0",
]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLES, tmp_path / "routing")


def load(folder, name):
    if name.endswith(".tntp"):
        return centralpath.read(folder / NET, trips=folder / TRIPS, toll_weight=0.02, length_weight=0.5)
    paths = folder / name if name == "paths.csv" else None
    return read_data_network(folder / "links.csv", demands=folder / "demands.csv", paths=paths)


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


def test_tntp_values(folder):
    roads = load(folder, NET)
    assert (roads.name, roads.first_thru_node, roads.sizes()) == ("town", 4, {"links": 18, "demands": 7})
    fields = "tail", "head", "capacity", "free_flow_time", "b", "power", "fixed_cost"
    assert [getattr(roads, field)[16] for field in fields] == [5, 6, 600, 2, 0.15, 4, 3.75]
    assert (roads.origin[1], roads.destination[1], roads.demand[1]) == (1, 3, 400.5)


def test_terse_tntp_with_compressed_trips_beside_it(tmp_path):
    net = "<NUMBER OF LINKS>2\r\n<END OF METADATA> ~ a b\r\n70 9 5 1 2 0 0;\r\n9 70 5 1 3 0 0"
    (tmp_path / "x_net.tntp.gz").write_bytes(gzip.compress(net.encode("utf-16")))
    (tmp_path / "x_trips.tntp.gz").write_bytes(gzip.compress(b"<END OF METADATA>\nORIGIN 9\nOrigin\t70 9:4"))
    assert centralpath.solve(centralpath.read(tmp_path / "x_net.tntp.gz")).objective == 8


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (NET, "1200", "-1", "line 17: capacity is -1"),
        (NET, "5.5", "5,5", "line 19: length is '5,5'"),
        (NET, "\t1200", "", "line 17: this link has 9 values"),
        (NET, "LINKS> 18", "LINKS> 19", "line 4: .*cut short"),
        (NET, "NODE> 4", "NODE> four", "line 3: .*not a number"),
        (NET, "\t150", "\t-150", "line 25: the weighted toll"),
        (TRIPS, "350", "-350", "line 9: demand is -350"),
        (TRIPS, "3 : 350", "3 350", "line 9: '3 350' is not of the form"),
        (TRIPS, "Origin 2", "Origin 2.5", "line 8: origin is 2.5"),
        (TRIPS, "Origin 1", "", "line 6: .*'Origin'"),
        ("links.csv", "1,3,10", "1,3,-10", "line 6: column 'capacity'"),
        ("demands.csv", "2,5", "2,9", "line 3: column 'destination'.*no link"),
        ("paths.csv", "2 > 4", "2 > 8", "line 4: column 'nodes'.*from '2' to '8'"),
        ("paths.csv", "7 > 6 > 5", "7 6 5", "line 2: .*A > B"),
    ],
)
def test_errors_name_the_file_and_line(folder, name, old, new, message):
    edit(folder / name, old, new)
    with pytest.raises(InputError, match=f"{name}, {message}"):
        load(folder, name)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (TRIPS, "2200", "22", "add up to 2472.5"),
        (NET, "LINKS> 18", "LINKS> 17", "all are used"),
        (NET, "<END", "<TOLL FACTOR> 0.1\n<END", "toll_weight=0.1"),
    ],
)
def test_inconsistent_tags_give_a_warning(folder, name, old, new, message):
    edit(folder / name, old, new)
    with pytest.warns(UserWarning, match=message):
        centralpath.read(folder / NET)


def test_node_numbers_written_as_floats(folder):
    (folder / "demands.csv").write_text("origin,destination,demand\n7.0,5,1\n2.0,5,1\n")
    assert list(load(folder, "demands.csv").origin) == ["7", "2"]


def test_files_in_the_wrong_place(folder):
    with pytest.raises(InputError, match="this is a file of trips"):
        centralpath.read(folder / TRIPS, trips=folder / NET)
    with pytest.raises(InputError, match="apply only to"):
        centralpath.read("model.mps", trips=folder / TRIPS)
    (folder / TRIPS).unlink()
    with pytest.raises(InputError, match="give the network's file first"):
        centralpath.read(EXAMPLES / "town_trips.tntp")
    with pytest.raises(InputError, match="needs its file of trips"):
        centralpath.read(folder / NET)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [NET, TRIPS, "links.csv", "demands.csv", "paths.csv"])
def test_damaged_files_are_refused_or_solved(folder, name):
    generator, original = random.Random(name), re.findall(r"[\w.]+|\W", (folder / name).read_text())
    statuses = []
    for _ in range(FUZZ_CASES):
        words = original[: generator.choice([None] * 9 + [generator.randrange(1, len(original))])]
        for _ in range(generator.randint(1, 2)):
            words[generator.randrange(len(words))] = generator.choice(JUNK)
        (folder / name).write_text("".join(words))
        with contextlib.suppress(InputError):
            statuses.append(centralpath.solve(load(folder, name)).status)
    assert len(statuses) < FUZZ_CASES
    assert set(statuses) <= {"optimal", "infeasible"}
