"""Who is let in, what is served, and what a tab's messages can and cannot do to a run."""

import http.client
import json
import socket
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosedError, InvalidStatus
from websockets.sync.client import connect

from cardiout.base.stream import Samples
from cardiout.cli import main
from cardiout.fusion.settings import Settings
from cardiout.live.run import Plan, Run
from cardiout.sources import open_file
from tests.browser import playing
from tests.streams import Plugged, in_tenths, patient, until


class Site:
    def __init__(self, url, run):
        parts = urlsplit(url)
        self.port, self.query, self.run = parts.port, f"?{parts.query}", run

    def get(self, path, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        connection.request(
            "GET", path, headers={k.replace("_", "-"): v for k, v in headers.items()}
        )
        response = connection.getresponse()
        response.read()
        connection.close()
        return response

    def socket(self, query=None, host=None, **headers):
        address = f"ws://{host or '127.0.0.1'}:{self.port}/socket"
        return connect(
            address + (self.query if query is None else query),
            sock=socket.create_connection(("127.0.0.1", self.port)),
            additional_headers=headers,
            max_size=None,
        )

    def cookie(self):
        return self.get(f"/{self.query}").getheader("set-cookie").partition(";")[0]


@contextmanager
def site_of(**plan):
    run = Run(Plugged(), Settings(), Plan(**plan))
    with playing(run) as url:
        yield Site(url, run)


@pytest.fixture(scope="module")
def site():
    with site_of() as site:
        site.run.source.put(*in_tenths(patient())[:20])
        yield site


def reply_to(tab, message):
    tab.send(message if isinstance(message, str | bytes) else json.dumps(message))
    while True:
        if isinstance(text := tab.recv(30), str) and (data := json.loads(text))["type"] == "reply":
            return data


@pytest.mark.parametrize("path", ["/", "/live.js", "/uPlot.iife.js", "/save/html", "/nowhere"])
@pytest.mark.parametrize("query", ["", "?token=", "?token=wrong", "?token=%C3%A9%FF"])
def test_no_route_answers_without_the_token(site, path, query):
    response = site.get(path + query)
    assert (response.status, response.getheader("set-cookie")) == (403, None)


def test_the_token_gives_a_cookie_that_only_our_own_page_can_use(site):
    response, cookie = site.get(f"/{site.query}"), site.cookie()
    assert "HttpOnly; SameSite=Strict" in response.getheader("set-cookie")
    assert "frame-ancestors 'none'" in response.getheader("content-security-policy")
    assert site.get("/live.js", Cookie=cookie, Sec_Fetch_Site="same-origin").status == 200
    assert site.get("/live.js", Cookie=cookie, Sec_Fetch_Site="same-site").status == 403
    assert site.get("/live.js", Cookie=f"{cookie}x").status == 403


def test_another_host_name_or_origin_is_refused_even_with_the_token(site):
    for host in (f"localhost:{site.port}", f"other.test:{site.port}", "127.0.0.1"):
        assert site.get(f"/{site.query}", Host=host).status == 403
    for origin in ("http://other.test", "null", f"http://127.0.0.1:{site.port + 1}"):
        assert site.get(f"/{site.query}", Origin=origin).status == 403


def test_the_socket_is_guarded_alike(site):
    cookie = site.cookie()
    for attempt in (
        {"query": ""},
        {"query": "?token=wrong"},
        {"host": "other.test"},
        {"Origin": "http://other.test"},
        {"query": "", "Cookie": cookie, "Origin": f"http://127.0.0.1:{site.port + 1}"},
    ):
        with pytest.raises(InvalidStatus, match="403"):
            site.socket(**attempt)
    with site.socket("", Cookie=cookie, Origin=f"http://127.0.0.1:{site.port}") as tab:
        assert tab.recv(30)


@pytest.mark.parametrize(
    "path", ["/../server.py", "/%2e%2e/server.py", "/page/../tab.py", "/review.html", __file__]
)
def test_no_other_file_is_served(site, path):
    assert site.get(path + site.query).status == 404


def test_it_listens_on_loopback_alone(site):
    tables = [path for name in ("tcp", "tcp6") if (path := Path("/proc/net", name)).exists()]
    if not tables:
        pytest.skip("needs Linux's /proc")
    rows = [line.split() for path in tables for line in path.read_text().splitlines()]
    listening = [row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{site.port:04X}")]
    assert listening == [f"0100007F:{site.port:04X}"]


MALFORMED = [
    *("", "{", "[]", "7", "[" * 9000, b"\x00\xff", '{"do": 7, "id": 1}', '{"do": "cuff"}'),
    *('{"do": "cuff", "id": NaN}', '{"do": "_speed", "id": 1}', '{"do": "answer", "id": 1}'),
]


def test_a_malformed_or_oversized_message_is_refused_and_the_run_goes_on(site):
    with site.socket() as tab:
        for message in MALFORMED:
            assert "internal" not in reply_to(tab, message)["refused"]
        reply_to(tab, {"do": "marker", "id": 1})
        for text in ("x" * 501, None):
            assert reply_to(tab, {"do": "answer", "id": 2, "texts": {"text": text}})["refused"]
        with pytest.raises(ConnectionClosedError, match="1009"):
            reply_to(tab, {"do": "cuff", "id": 3, "padding": "x" * 20_000})
    assert (site.run.source.commands, list(site.run.state.markers)) == ([], [])
    with site.socket() as tab:
        assert "refused" not in reply_to(tab, {"do": "vent", "id": 1})
    assert site.run.source.commands.pop().action == "vent"
    assert not site.run.ended


def test_a_profile_cannot_be_saved_to_a_path(site, tmp_path):
    texts = dict.fromkeys(("age", "sex", "height", "weight"), "")
    with site.socket() as tab:
        reply_to(tab, {"do": "person", "id": 1})
        answer = {"do": "answer", "id": 2, "texts": texts | {"profile": str(tmp_path / "a.json")}}
        assert "plain name" in reply_to(tab, answer)["refused"]


def test_a_stalled_and_a_closed_tab_cost_another_tab_and_the_recording_no_sample(tmp_path):
    events = in_tenths(patient())
    counts = np.concatenate([event.counts for event in events if isinstance(event, Samples)])
    with site_of(record=tmp_path / "run.cor") as site, site.socket() as stalled:
        with site.socket() as closed:
            closed.recv(30)
        with site.socket() as tab:
            shown = np.empty(0, "<f4")
            for part, seconds in ((events[:101], 10), (events[101:201], 20), (events[201:], 30)):
                site.run.source.put(*part)
                while len(shown) < seconds * 500:
                    if isinstance(message := tab.recv(30), bytes):
                        assert np.frombuffer(message[:8], "<f8")[0] == len(shown)
                        shown = np.append(
                            shown, np.frombuffer(message[8:], "<f4").reshape(3, -1)[0]
                        )
                    tab.send('{"do": "next"}')
        assert "refused" not in reply_to(stalled, {"do": "vent", "id": 1})
        until(lambda: site.run.state.now_s == 30)
    assert np.array_equal(shown, patient().info.channels[0].values(counts[:, 0]).astype("<f4"))
    with open_file(tmp_path / "run.cor", None) as source:
        kept = [event.counts for event in source.events() if isinstance(event, Samples)]
    assert np.array_equal(np.concatenate(kept), counts)


def test_unusable_options_get_one_line(site, capsys, tmp_path):
    for line, why in (
        (["monitor", "sim", "--web", "--no-browser", "--web-port", str(site.port)], "another"),
        (["demo", "--web-port", "8000"], "go with --web"),
        (["demo", "--web", "--web-port", "70000"], "65535"),
        (["review", str(tmp_path / "none.csv")], "does not exist"),
        (["review", "a.csv", "b.csv"], "--join"),
    ):
        assert main(line) == 2
        said = capsys.readouterr()
        assert (said.out, said.err.count("\n")) == ("", 1)
        assert why in said.err


def test_the_browser_is_opened_at_the_printed_address(monkeypatch, capsys):
    opened = []
    monkeypatch.setenv("BROWSER", "any")
    monkeypatch.setattr("webbrowser.open", opened.append)
    assert main(["monitor", "sim", "--web", "--speed", "0", "--seconds", "1"]) == 0
    assert until(lambda: opened) == capsys.readouterr().out.splitlines()[:1]
