import re

import pytest

from tests.server.harness import ROOT

PAGE = (ROOT / "docs" / "adapters.md").read_text()
CVXPY, SCIPY, PYOMO = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.usefixtures("command_on_path")
@pytest.mark.parametrize("example", [CVXPY, SCIPY, PYOMO], ids=["cvxpy", "scipy", "pyomo"])
def test_an_example_prints_what_it_says(example, capsys):
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", example, re.MULTILINE)
