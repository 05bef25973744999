from benchmarks import control


def test_both_solvers_reach_the_same_optimum_of_the_control_problem(capsys):
    control.main(["300", "--repeats", "1"])
    printed = capsys.readouterr().out
    assert printed.count("optimal") == 2
    assert "Ipopt's time over centralpath's" in printed
