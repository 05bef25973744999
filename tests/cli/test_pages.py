import json
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import centralpath
from centralpath import LinearProgram, QuadraticProgram, studies
from centralpath.api.report import write_page
from centralpath.linalg.graph import Graph
from centralpath.linalg.ordering import order_graph
from centralpath.report import networks, structure
from centralpath.report.plane import clip_box
from centralpath.studies.registry import STUDY_KINDS
from centralpath_cli.main import main

EXAMPLES = Path(__file__).parents[2] / "examples" / "studies"
MARKUP = "<script>alert('&\")</script>"
PLANT = {"c": [3, 5], "A": [[1, 0], [0, 2], [3, 2]], "maximize": True}
PLANT_FILE = """NAME plant
ROWS
 N loss
 L labour
 L glass
COLUMNS
 doors loss -3 labour 3
 doors glass 1
 windows loss -5 labour 2
 windows glass 2
RHS
 rhs labour 18 glass 12
ENDATA
"""


class Page(HTMLParser):
    """The text of a page. Parsing asserts that it has no active content and only finite coordinates."""

    def __init__(self, path):
        super().__init__()
        self.text, self.dots = "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        assert tag not in ("script", "link", "img", "iframe", "a")
        for name, value in attributes:
            assert not re.fullmatch("on.*|src|href", name)
            assert name == "aria-label" or not re.search(r"nan|inf", value), (name, value)
        if tag == "circle":
            self.dots.append(dict(attributes))

    def handle_data(self, data):
        self.text += data + "\n"


@pytest.fixture
def page(tmp_path):
    def draw(problem, **options):
        history = []
        result = centralpath.solve(problem, on_progress=history.append, **options)
        write_page(tmp_path / "page.html", problem, result, history, 1e-8)
        return Page(tmp_path / "page.html")

    return draw


@pytest.mark.parametrize("remote", [False, True])
def test_two_variables_show_the_path_and_leave_the_output_alone(tmp_path, capsys, service, remote):
    (tmp_path / "plant.mps").write_text(PLANT_FILE)
    command = ["solve", str(tmp_path / "plant.mps"), "--json", "--report", str(tmp_path / "out.html")]
    assert main(command + ["--server", service.address] * remote) == 0
    answer, shown = json.loads(capsys.readouterr().out), Page(tmp_path / "out.html")
    assert answer["tables"] == {}
    assert sum(dot["class"] == "dot orange" for dot in shown.dots) == answer["iterations"] + 1
    for text in ("labour ≤ 18", "Convergence", "The factor", "Where the time went", "No range is wide"):
        assert text in shown.text


@pytest.mark.parametrize(
    ("command", "status", "text"),
    [
        ("power-flow valley.m", 0, "bus 20: 45.31"),
        ("power-flow valley.m --model dc --branches-out 9", 1, "bus 70: 15 MW shed"),
        ("power-flow valley.m --iteration-limit 1", 1, "Nothing is proved"),
        ("routing routing/town_net.tntp", 0, "Link loads"),
        ("routing routing/links.csv --demands routing/demands.csv --scale 1.5", 1, "4 → 5"),
        ("production machines.csv --demand 170", 0, "marginal price, 21.6923"),
        ("production machines.csv --demand 1700", 1, "The demand is 1700"),
        ("regression deliveries.csv --target minutes --features distance", 0, "The fitted line"),
        ("classification welds.csv --label quality", 0, "The margin"),
        ("classification welds.csv --label quality --features speed", 1, "The classes overlap"),
        ("classification welds.csv --label quality --features speed --penalty 1", 0, "decision value"),
        ("sizing wires.csv --bottlenecks bottlenecks.csv", 0, "160 of 160"),
    ],
)
@pytest.mark.parametrize("remote", [False, True])
def test_each_study_has_its_view(tmp_path, monkeypatch, service, command, status, text, remote):
    monkeypatch.chdir(EXAMPLES)
    flags = ["-q", "--report", str(tmp_path / "out.html"), *["--server", service.address] * remote]
    assert main(command.split() + flags) == status
    assert text in Page(tmp_path / "out.html").text


def test_every_public_study_has_a_view():
    public = [getattr(studies, name) for name in studies.__all__]
    views = {kind.data.load(): kind.view.load() for kind in STUDY_KINDS.values()}
    assert {kind for kind in public if hasattr(kind, "KIND")} == set(views)
    assert all(map(callable, views.values()))


def test_certificates_are_drawn(page):
    options = {"record_iterates": True, "minimal_conflict": True}
    tight = LinearProgram(**PLANT, row_lower=[0, 0, 30], row_upper=[4, 12, 40])
    assert "bounds in conflict" in page(tight, **options).text
    assert "a ray that improves" in page(LinearProgram(**PLANT, row_lower=[4, 0, 18]), **options).text


@pytest.mark.parametrize(
    "problem",
    [
        LinearProgram(c=[0, 0], lower=-np.inf),
        LinearProgram(c=[1, 1], lower=3, upper=3),
        LinearProgram(c=[1, 2], A=[[1, 1], [0, 0]], row_lower=[1e15, 0], row_upper=[1e15, 1]),
        LinearProgram(c=[1, 1], A=[[1, 1], [1, 1]], row_lower=[2, 0], row_upper=[3, 1], lower=-np.inf),
        LinearProgram(c=[1e99, 1e-99], A=[[1e-99, 1e99]], row_lower=1),
        QuadraticProgram(c=[-1, -1], Q=np.eye(2), lower=-np.inf),
        LinearProgram(c=[1]),
        studies.Regression(features=[[1]], targets=[0]),
        studies.Production(demand=0, capacity=[np.inf]),
        studies.DataNetwork(
            tail=["a"], head=["b"], capacity=[1], origin=["b"], destination=["a"], demand=[1]
        ),
        studies.DataNetwork(
            tail=["a"], head=["b"], capacity=[1], origin=["a"], destination=["b"], demand=[0]
        ),
    ],
)
@pytest.mark.parametrize("options", [{}, {"time_limit": 1e-9}])
def test_degenerate_problems_are_drawn(page, problem, options):
    assert "status" in page(problem, **options).text


def test_a_nonlinear_region_is_drawn(page):
    model = centralpath.Model()
    x = model.variables(2, start=[0.2, 0.1])
    model.constrain(x[0] ** 2 + x[1] ** 2 <= 1)
    model.minimize((1 - x[0]) ** 2 + 10 * (x[1] - x[0] ** 2) ** 2)
    assert {"feasible", "iterates", "optimum"} <= set(
        page(model.problem(), record_iterates=True).text.split()
    )


def test_names_are_escaped(page):
    names = [MARKUP, "b\x1b\ud800"]
    for problem in (
        LinearProgram(c=[1, 1], A=[[1e-6, 1e6]], row_lower=1, name=MARKUP, column_names=names),
        studies.Production(demand=1, capacity=[1, 1], machines=[MARKUP, "b"]),
        studies.Classification(features=[[0, 0], [1, 1]], labels=[MARKUP, "b"], feature_names=[MARKUP, "b"]),
        studies.DataNetwork(
            tail=[MARKUP], head=["b"], capacity=[2], origin=[MARKUP], destination=["b"], demand=[1]
        ),
    ):
        assert MARKUP in page(problem).text


def test_a_scaling_warning_names_the_entries(page):
    problem = LinearProgram(
        c=[1, 1, 1],
        A=[[1, 1e-6, 0], [0, 1, 1e6]],
        row_lower=1,
        row_names=["p", "q"],
        column_names=list("abc"),
    )
    assert "from 1e-06 (b in p) to 1e+06 (c in q)" in page(problem).text


def test_the_page_has_the_warning_of_extreme_coefficients(page):
    text = page(LinearProgram(c=[1, 1], A=[[1, 1e-20], [1, 1]], row_lower=1)).text
    assert "Extreme range of coefficients: from 1e-20 (x[1] in A[0])" in text
    assert "No range is wide" not in text


def test_large_inputs_are_subsampled(page, monkeypatch):
    rng = np.random.default_rng(0)
    shown = page(studies.Regression(features=rng.random(5000), targets=rng.random(5000)))
    assert 2000 <= len(shown.dots) <= 2100
    monkeypatch.setattr(networks, "MAX_MAP_NODES", 3)
    assert "of 9 links are drawn" in page(centralpath.read(EXAMPLES / "valley.m")).text


@pytest.mark.parametrize("name", ["plant.mps", "missing/out.html"])
def test_a_bad_path_is_refused_before_the_solve(tmp_path, capsys, name):
    (tmp_path / "plant.mps").write_text(PLANT_FILE)
    assert main(["solve", str(tmp_path / "plant.mps"), "--report", str(tmp_path / name)]) == 2
    assert capsys.readouterr().out == ""
    assert (tmp_path / "plant.mps").read_text() == PLANT_FILE


@pytest.mark.parametrize("size", [40, 400])
def test_the_factor_is_that_of_elimination(size):
    random = sparse.random_array((size, size), density=1.5 / size, rng=size).toarray() > 0
    pattern = (random | random.T) & ~np.eye(size, dtype=bool)
    matrix = sparse.csr_array(pattern)
    graph = Graph(matrix.indptr, matrix.indices)
    ordering = order_graph(graph, "amd")
    filled = pattern[np.ix_(ordering.order, ordering.order)] | np.eye(size, dtype=bool)
    for k in range(size):
        filled[k:, k:] |= np.outer(filled[k:, k], filled[k, k:])
    blocks = structure.factor_blocks(graph, ordering)[1]
    expected = np.zeros_like(blocks)
    expected[tuple(np.array(np.nonzero(np.tril(filled))) * len(blocks) // size)] = True
    assert np.array_equal(blocks, expected)


def test_half_planes_cut_a_box():
    corners = clip_box(np.array([[1.0, 1, 1], [-1, 0, 0], [0, -1, 0]]), np.full(2, -5.0), np.full(2, 5.0))
    assert {tuple(corner) for corner in corners.round(6)} == {(0, 0), (1, 0), (0, 1)}
