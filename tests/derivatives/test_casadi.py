from tests.derivatives.oracle import assert_agrees_with_casadi
from tests.shared_data import DATA, needs_shared_data

# A quick sample. `python -m tests.derivatives.oracle FILE...` checks any.
LARGEST_FILE_BYTES = 2000
STRIDE = 5


@needs_shared_data
def test_a_sample_of_the_public_files_agrees_with_casadi():
    small = [path for path in sorted((DATA / "nlp").iterdir()) if path.stat().st_size <= LARGEST_FILE_BYTES]
    compared = [assert_agrees_with_casadi(path) > 0 for path in small[::STRIDE]]
    assert sum(compared) > 0.9 * len(compared) > 20
