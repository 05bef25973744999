"""Settings, as flags and variables. Nothing here binds a port."""

import dataclasses
from pathlib import Path

import pytest

from centralpath import InputError
from centralpath_cli.arguments import parser
from centralpath_server.limits import Limits, apply_overrides
from centralpath_server.settings import Settings
from tests.server.harness import ROOT

FILE = Path("unread")
TLS = {"tls_cert": FILE, "tls_key": FILE}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "--allow-unauthenticated"),
        (TLS, "--allow-unauthenticated"),
        ({"allow_plaintext": True}, "--allow-unauthenticated"),
        ({"tokens": FILE}, "--allow-plaintext"),
        ({"tokens": FILE, "allow_unauthenticated": True}, "--allow-plaintext"),
        ({"tls_client_ca": FILE}, "needs TLS"),
        ({"tokens": FILE, "tls_cert": FILE}, "together"),
        ({"tokens": FILE, **TLS, "metrics_listen": ":9464"}, "HOST:PORT"),
        ({"tokens": FILE, **TLS, "keepalive": float("nan")}, "keepalive"),
        ({"tokens": FILE, **TLS}, None),
        ({"tls_client_ca": FILE, **TLS}, None),
        ({"tokens": FILE, "allow_plaintext": True}, None),
    ],
)
def test_beyond_loopback_a_server_is_secure_unless_told_otherwise(given, message):
    if message is None:
        assert Settings(listen="0.0.0.0:1", **given).bind_address == "0.0.0.0:1"
    else:
        with pytest.raises(InputError, match=message):
            Settings(listen="0.0.0.0:1", **given)


def test_a_variable_is_a_flags_default(monkeypatch):
    for name, value in {"WORKERS": "3", "LOG_LEVEL": "debug", "ALLOW_UNAUTHENTICATED": "false"}.items():
        monkeypatch.setenv(f"CENTRALPATH_{name}", value)
    given = parser(environment=True).parse_args(["serve", "--log-level", "error"])
    assert (given.workers, given.log_level, given.allow_unauthenticated) == (3, "error", False)


@pytest.mark.parametrize("name", ["WORKERS", "LOG_FORMAT", "ALLOW_PLAINTEXT"])
def test_a_bad_variable_is_named(name, monkeypatch):
    monkeypatch.setenv(f"CENTRALPATH_{name}", "perhaps")
    with pytest.raises(InputError, match=f"CENTRALPATH_{name}"):
        parser(environment=True)


@pytest.mark.parametrize(
    "words", ["solve f --ca x", "batch f --ca x", "jobs --ca x list", "jobs show id --ca x"]
)
def test_every_command_that_reaches_a_server_takes_the_connection_flags(words):
    assert parser().parse_args(words.split()).ca == "x"


def test_limits_take_units_and_the_last_value_wins():
    limits = apply_overrides(Limits(), ["problem_bytes=1.5GiB, streams=7", "kept-bytes=2 MB", "streams=9"])
    assert (limits.problem_bytes, limits.kept_bytes, limits.streams) == (3 << 29, 2_000_000, 9)


@pytest.mark.parametrize("change", ["streams", "streams=0", "streams=1kb", "stream=1", "message_bytes=4GiB"])
def test_a_bad_limit_is_refused(change):
    with pytest.raises(InputError, match="limit"):
        apply_overrides(Limits(), [change])


def test_the_manual_names_every_flag_and_limit():
    manual = (ROOT / "docs/operations.md").read_text()
    flags = [
        f"`--{name.replace('_', '-')}"
        for name in vars(parser().parse_args(["serve"]))
        if name not in ("command", "version")
    ]
    limits = [f"`{field.name}`" for field in dataclasses.fields(Limits)]
    assert [name for name in flags + limits if name not in manual] == []
