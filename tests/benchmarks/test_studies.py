import re

from benchmarks import studies


def test_the_peers_reach_our_objective(capsys, monkeypatch):
    monkeypatch.setattr(studies, "isolated", lambda work: work(lambda seconds: None))  # loading peers is slow
    studies.main(["--samples", "100", "--features", "2", "--segments", "5"])
    differences = re.findall(r"\(([-+]\S+)\)", capsys.readouterr().out)
    assert len(differences) == 5
    assert all(abs(float(difference)) < 1e-2 for difference in differences)
