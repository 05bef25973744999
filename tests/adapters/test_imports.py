import subprocess
import sys


def test_an_adapter_loads_only_when_asked_for_and_loads_no_solver():
    code = """
import sys, centralpath_client, centralpath_cli.commands.ampl
assert not {"cvxpy", "scipy.optimize"} & set(sys.modules)
import centralpath_client.scipy
assert "centralpath.driver" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
