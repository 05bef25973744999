"""The reader on public files, against HiGHS's reader and against published optima."""

import csv
import gzip

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import centralpath
from tests.shared_data import DATA, needs_shared_data

pytestmark = needs_shared_data
MAX_TESTED_BYTES = 150_000  # compressed; larger files add time but no new syntax
DROPPED_BY_HIGHS = 1e-9


@pytest.mark.filterwarnings("ignore:.*a second BOUNDS set")
@pytest.mark.parametrize("folder", ["lp", "qp", "infeasible"])
def test_arrays_equal_those_of_highs(tmp_path, folder):
    paths = [path for path in sorted((DATA / folder).iterdir()) if path.stat().st_size < MAX_TESTED_BYTES]
    assert paths
    highs = highspy.Highs()
    highs.silent()
    for path in paths:
        (tmp_path / "plain.mps").write_bytes(gzip.decompress(path.read_bytes()))
        highs.readModel(str(tmp_path / "plain.mps"))
        model, ours = highs.getModel(), centralpath.read(path)
        lp = model.lp_
        for mine, theirs in [
            (ours.c, lp.col_cost_),
            (ours.lower, lp.col_lower_),
            (ours.upper, lp.col_upper_),
            (ours.row_lower, lp.row_lower_),
            (ours.row_upper, lp.row_upper_),
            (ours.offset, lp.offset_),
            (ours.row_names, lp.row_names_),
            (ours.column_names, lp.col_names_),
        ]:
            assert np.array_equal(mine, theirs), path.name
        matrices = [(ours.A, lp.a_matrix_)] + [
            (sp.tril(Q), model.hessian_) for Q in [ours.Q] if Q is not None
        ]
        assert (ours.Q is not None) == (model.hessian_.dim_ > 0), path.name
        for mine, theirs in matrices:
            difference = mine - sp.csc_array((theirs.value_, theirs.index_, theirs.start_), mine.shape)
            assert abs(difference).max() <= DROPPED_BY_HIGHS, path.name


def test_awkward_files_reach_their_known_optima():
    with (DATA / "readers" / "expected.csv").open() as table:
        cases = list(csv.DictReader(table))
    assert cases
    for case in cases:
        result = centralpath.solve(centralpath.read(DATA / "readers" / case["file"]))
        assert result.status == case["status"], case
        if case["objective"]:
            assert result.objective == pytest.approx(float(case["objective"]), rel=1e-6, abs=1e-7), case
