"""Tokens, TLS and client certificates, from the command line and the clients."""

import contextlib
import json
import os
import stat

import grpc
import pytest
import trustme

from centralpath import InputError
from centralpath_cli.main import main
from centralpath_client import TLS, Client, ServiceError
from centralpath_client.connection import open_channel
from centralpath_server.security import file_watcher, tokens
from centralpath_server.security.tls import ServerCertificates
from centralpath_server.server import embedded
from centralpath_server.settings import Settings
from tests.operation.conftest import issue
from tests.server.harness import small_problem, wait_until

MODEL = "NAME one\nROWS\n N cost\n G need\nCOLUMNS\n x cost 2 need 1\nRHS\n rhs need 3\nENDATA\n"


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    """The command line passes its connection flags on through the environment."""
    monkeypatch.setattr(os, "environ", dict(os.environ))


def outcome(address, **connection):
    """The status of one call, with no retries."""
    channel, metadata = open_channel(grpc, address, connection.get("token"), connection.get("tls"))
    with contextlib.closing(channel):
        list_jobs = channel.unary_unary("/centralpath.v1.SolverService/ListJobs")
        return list_jobs.future(b"", timeout=30, metadata=metadata).code().name


def test_a_token_is_created_used_and_revoked_while_the_server_runs(secured, tmp_path, capsys):
    file, tls = ["--tokens", str(secured.folder / "tokens")], TLS(ca=secured.folder / "ca.crt")
    assert main(["token", "create", "carol", *file]) == 0
    token = capsys.readouterr().out.strip()
    assert token not in (secured.folder / "tokens").read_text()
    assert main(["token", "list", *file]) == 0
    assert capsys.readouterr().out.split()[1::2] == ["alice", "bob", "carol"]
    wait_until(lambda: outcome(secured.address, token=token, tls=tls) == "OK")

    (tmp_path / "one.mps").write_text(MODEL)
    (tmp_path / "token").write_text(token + "\r\n", encoding="utf-16")
    solve = ["solve", str(tmp_path / "one.mps"), "--json", "--server", secured.address, "--ca", str(tls.ca)]
    assert main(solve) == 3
    assert "needs a token" in capsys.readouterr().err
    assert main([*solve, "--token-file", str(tmp_path / "token")]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(6)

    assert main(["token", "revoke", "carol", *file]) == 0
    assert main(["token", "revoke", "carol", *file]) == 2
    wait_until(lambda: outcome(secured.address, token=token, tls=tls) == "UNAUTHENTICATED")
    assert token not in (secured.folder / "log").read_text()


def test_only_the_valid_lines_of_a_token_file_grant_access(tmp_path, monkeypatch):
    monkeypatch.setattr(file_watcher, "FILE_CHECK_SECONDS", 0)
    path = tmp_path / "tokens"
    old, new, other = (tokens.create(path, name) for name in ("alice", "alice", "bob"))
    accepted = tokens.TokenFile(path)
    path.chmod(0o640)
    assert tokens.revoke(path, "alice", next(iter(tokens.read_grants(path)))[:8]) == 1
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    path.write_text(f"# the team\r\n{path.read_text()}carol {other}\n", encoding="utf-8-sig")
    grants = [accepted.grant(token) for token in (old, new, other, "")]
    assert [grant and grant.caller for grant in grants] == [None, "alice", "bob", None]
    with pytest.raises(InputError, match="line 4") as caught:
        tokens.TokenFile(path)
    assert other not in str(caught.value)
    path.unlink()
    assert accepted.grant(new) is None
    with pytest.raises(InputError, match="caller's name"):
        tokens.create(path, "two words")


def test_the_client_trusts_only_its_authority_and_the_right_name(secured, tmp_path):
    token, ca = secured.tokens["bob"], secured.folder / "ca.crt"
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.crt")
    assert outcome(secured.address, token=token, tls=TLS(ca=ca)) == "OK"
    for tls in (False, True, TLS(ca=tmp_path / "other.crt"), TLS(ca=ca, server_name="other.example")):
        assert outcome(secured.address, token=token, tls=tls) == "UNAVAILABLE"


def test_a_token_is_sent_unencrypted_beyond_loopback_only_on_request():
    class Library:  # in place of gRPC, so that nothing connects to these addresses
        def insecure_channel(*_):
            chosen.append("plain")

        def secure_channel(*_):
            chosen.append("tls")

    chosen = []
    for address, token, tls in (
        ("solver.example:1", "t", None),
        ("127.0.0.1.example:1", "t", None),
        ("solver.example:1", "t", False),
        ("solver.example:1", None, None),
        ("[::1]:1", "t", None),
    ):
        open_channel(Library, address, token, tls)
    assert chosen == ["tls", "tls", "plain", "plain", "plain"]
    with pytest.raises(InputError, match="one word"):
        Client("127.0.0.1:1", token="two\nlines")


def test_a_client_certificate_names_the_caller_and_renewals_need_no_restart(tmp_path, monkeypatch):
    monkeypatch.setattr(file_watcher, "FILE_CHECK_SECONDS", 0)
    authority, ca = trustme.CA(), tmp_path / "ca.crt"
    authority.cert_pem.write_to_path(ca)
    cert, key = issue(authority, "127.0.0.1", tmp_path, "server")

    def tls(name, signer=authority, **more):
        own_cert, own_key = issue(signer, name, tmp_path, "client")
        return TLS(ca=ca, cert=own_cert, key=own_key, **more)

    security = {"tls_cert": cert, "tls_key": key, "tls_client_ca": ca}
    with embedded(Settings(listen="127.0.0.1:0", workers=1, spare_workers=0, **security)) as address:
        assert outcome(address, tls=TLS(ca=ca)) == "UNAVAILABLE"
        assert outcome(address, tls=tls("alice.example", trustme.CA())) == "UNAVAILABLE"
        with Client(address, tls=tls("alice.example")) as alice:
            job_id = alice.submit(small_problem()).id
        with Client(address, tls=tls("bob.example")) as bob, pytest.raises(ServiceError, match="no job"):
            bob.job(job_id).info()

        key.write_text("half written")
        assert outcome(address, tls=tls("bob.example")) == "OK"
        issue(authority, "renewed.example", tmp_path, "server")
        with Client(address, tls=tls("alice.example", server_name="renewed.example")) as alice:
            assert alice.job(job_id).result().objective == pytest.approx(36)


def test_faulty_certificate_files_are_named(tmp_path):
    authority = trustme.CA()
    cert, key = issue(authority, "a.example", tmp_path, "a")
    _, other_key = issue(authority, "b.example", tmp_path, "b")
    for files, reason in (
        ((cert, other_key, None), "b.key is not the private key"),
        ((key, cert, None), "a.key holds no certificate"),
        ((cert, key, tmp_path / "absent"), "cannot read .*absent"),
    ):
        with pytest.raises(InputError, match=reason):
            ServerCertificates(*files)
