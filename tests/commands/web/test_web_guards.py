"""The server only reads, answers only to its own names, and tells of damage."""

import os
import re
import signal
import socket
import sqlite3
import subprocess
import sys
import uuid
from contextlib import closing
from pathlib import Path

import httpx
import pytest
from places import ROOT
from web_helpers import page, serving

import commands
from commands.web.serve import announcement


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:8000", "127.0.0.1:1", "[::1]:8000", "audit.example:80"])
def test_own_names_are_answered(site, host):
    assert site.get("/api/status", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.other.example", "localhost:80@other.example", "[::2]", ""]
)
@pytest.mark.parametrize("address", ["/", "/api/status", "/static/site.js"])
def test_a_foreign_host_header_is_refused(site, host, address):
    response = site.get(address, headers={"Host": host})
    assert response.status_code == 400
    assert "--allow-host" in response.text


def test_nothing_writes(site, corrected):
    ledger, correction = corrected
    before = Path(ledger).read_bytes()
    for address in (
        "/",
        "/api/events",
        f"/corrections/{correction}",
        "/indexes/T/days/2026-03-04",
        "/verification?run=true",
    ):
        assert site.get(address).status_code == 200
        assert {site.request(method, address).status_code for method in ("POST", "PUT", "PATCH", "DELETE")} == {405}
    assert Path(ledger).read_bytes() == before


def test_an_answer_is_fenced_in_and_never_kept(site):
    headers = site.get("/").headers
    assert headers["content-security-policy"].startswith("default-src 'none'; script-src 'self';")
    assert (headers["cache-control"], headers["x-content-type-options"]) == ("no-store", "nosniff")


def test_an_odd_path_makes_no_link_to_another_host(site):
    html = page(site, f"{site.base_url}//other.example/x?as_known=1", 404)
    assert [form["action"] for form in html.all("form")] == ["/search", "/other.example/x"]


def change(ledger, statement):
    with closing(sqlite3.connect(ledger)) as connection, connection:
        assert connection.execute(statement).rowcount


def test_the_chains_verdict_is_never_stale(own_ledger):
    status = commands.status(own_ledger)
    with serving(own_ledger) as client:
        chain = client.get("/api/chain").json()
        assert (chain["whole"], chain["position"], chain["hash"]) == (True, status.position, status.hash)
        # The head stays as it was, so a verdict that was kept by head would miss this.
        edited = "CAST(replace(CAST(state AS TEXT), '110', '119') AS BLOB)"
        change(own_ledger, f"UPDATE stored_events SET state = {edited} WHERE topic = 'closes-recorded'")
        chain = client.get("/api/chain").json()
        assert not chain["whole"]
        assert "does not match its hash" in chain["fault"]
        assert "Restore it from a backup" in page(client, "/indexes/T/days/2026-03-03", 500).text
        assert "FAILED" in page(client, "/verification?run=true").text


def test_a_lost_tape_breaks_the_chain(own_ledger):
    trades = "time,security,price,quantity,type\n2026-03-05T10:00:00+01:00,A,120.5,10,automatch\n"
    commands.load(own_ledger, texts={"trades.csv": trades}, operator="feed")
    with serving(own_ledger) as client:
        assert client.get("/api/chain").json()["whole"]
        change(own_ledger, "DELETE FROM stored_events WHERE originator_id != 'family'")
        assert "tape:XSTO:2026-03-05" in client.get("/api/chain").json()["fault"]


def test_a_ledger_that_is_gone_is_told_and_not_made_anew(tmp_path):
    with serving(tmp_path / "gone.ledger") as client:
        assert "There is no ledger" in page(client, "/", 503).text
        assert client.get("/api/chain").status_code == 503
    assert not list(tmp_path.iterdir())


def test_a_postgresql_ledger_is_served_and_its_password_is_never_shown(published_ledger):
    if not (server := os.environ.get("INDEX_LEDGER_TEST_POSTGRES")):
        pytest.skip("INDEX_LEDGER_TEST_POSTGRES is not set: run the tests under .ci/postgres")
    psycopg, schema = pytest.importorskip("psycopg"), f"web_{uuid.uuid4().hex}"
    ledger, password = f"{server}{'&' if '?' in server else '?'}schema={schema}", httpx.URL(server).password
    commands.copy(published_ledger, ledger)
    with serving(ledger) as client:
        addresses = ("/", "/api/chain", "/indexes/T/days/2026-03-04", "/verification?run=true")
        answers = [client.get(address) for address in addresses]
        with psycopg.connect(server) as connection:
            connection.execute(f"DROP SCHEMA {schema} CASCADE")
        answers += [client.get(address) for address in addresses]
    assert [answer.status_code for answer in answers] == [200] * 4 + [503] * 4
    assert schema in answers[0].text
    assert not password or all(password not in answer.text for answer in answers)


def test_only_loopback_goes_without_a_warning():
    assert (
        announcement("x.ledger", "::1", 8000) == "Serving x.ledger read-only at http://[::1]:8000/ (Ctrl+C stops it)."
    )
    assert "Warning" not in announcement("x.ledger", "127.0.0.1", 8000)
    assert all("there is no login" in announcement("x.ledger", address, 8000) for address in ("0.0.0.0", "192.0.2.1"))


def test_serve_refuses_before_it_listens(published_ledger, tmp_path):
    with pytest.raises(commands.Refusal, match="There is no ledger"):
        commands.serve(tmp_path / "none.ledger", port=0)
    with pytest.raises(commands.Refusal, match="is no host name"):
        commands.serve(tmp_path / "none.ledger", port=0, host="")
    with pytest.raises(commands.Refusal, match="is no host name"):
        commands.serve(tmp_path / "none.ledger", port=0, allowed_hosts=["*"])
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(commands.Refusal, match="another --port"):
        commands.serve(published_ledger, port=taken.getsockname()[1])


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl+C is sent as a signal")
def test_the_command_serves_on_loopback_until_interrupted(published_ledger):
    command = [sys.executable, ROOT / "cli.py", "--ledger", published_ledger, "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:[0-9]+/", server.stderr.readline())[0]
            assert (
                httpx.get(f"{address}api/status", trust_env=False, timeout=60).json()["business_date"] == "2026-03-05"
            )
            server.send_signal(signal.SIGINT)
            assert (server.wait(60), server.stderr.read()) == (0, "")
        finally:
            server.kill()
