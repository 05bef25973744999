import shutil

from benchmarks.power_flow import main
from tests.power_flow.cases import VALLEY, solved, valley


def test_only_the_published_cost_counts_as_solved(tmp_path, capsys):
    cost = solved(valley()).objective
    published = {"pglib_opf_case7_valley": cost, "pglib_opf_case7_valley__api": 0.99 * cost}
    for name in published:
        shutil.copy(VALLEY, tmp_path / f"{name}.m")
    (tmp_path / "BASELINE.md").write_text(
        "".join(f"| {n} | 7 | 9 | 1 | {c:.4e} |\n" for n, c in published.items())
    )
    main(["--folder", str(tmp_path)])
    assert "1 of 2 solved at the published cost" in capsys.readouterr().out
