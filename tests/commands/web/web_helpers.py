"""A small ledger whose figures can be checked by hand, and a server on loopback."""

import csv
import io
import threading
from contextlib import contextmanager
from html.parser import HTMLParser

import httpx
import uvicorn

import commands
from commands.web.application import application
from commands.web.serve import listen

MARKUP = "<img src=x onerror=alert(1)></script>"
ODD_ID = "=B/../<b>&x#?"
OPERATOR = "<i>o'clock</i>"

DEFINITION = f"""
symbol = "T"
name = "{MARKUP}"
currency = "SEK"
exchanges = ["XSTO"]
base_date = 2026-03-02
base_value = 1000
withholding_tax = 0.25

[caps.daily]
trigger = 0.8
limit = 0.7

[intraday]
start = 09:00:00
end = 17:30:00
every_seconds = 60
timezone = "Europe/Stockholm"
"""

# 03-02: 600 × 100 + 800 × 50 = 100,000, so the divisor is 100.
# 03-03: 600 × 110 + 800 × 45 = 102,000: 1020. A adds 6,000 / 100 = 60 points, and the other takes 40 away.
# 03-04: a special dividend takes out 600 × 8.5 = 5,100: the divisor is 95. 600 × 101.5 + 36,000 = 96,900: 1020.
TEXTS = {
    "securities.csv": f"""date,security,exchange,currency,name,issuer
2026-03-02,A,XSTO,SEK,{MARKUP},{MARKUP}
2026-03-02,{ODD_ID},XSTO,SEK,Bee,@Bee
""",
    "baskets.csv": f"effective_date,index,security,index_shares\n2026-03-02,T,A,600\n2026-03-02,T,{ODD_ID},800\n",
    "actions.csv": "ex_date,security,action,amount\n2026-03-04,A,special-dividend,8.5\n",
    "<u>closes.csv": f"""date,security,close
2026-03-02,A,100
2026-03-02,{ODD_ID},50
2026-03-03,A,110
2026-03-03,{ODD_ID},45
2026-03-04,A,101.5
2026-03-04,{ODD_ID},45
""",
}


def small_ledger(folder):
    (folder / "t.toml").write_text(DEFINITION)
    ledger = folder / "small.ledger"
    commands.define(ledger, folder / "t.toml", operator=OPERATOR)
    commands.load(ledger, texts=TEXTS, operator=OPERATOR)
    commands.publish(ledger, operator=OPERATOR)
    return ledger


def correct_last_close(ledger, close, operator=OPERATOR):
    text = f"date,security,close\n2026-03-04,A,{close}\n"
    return commands.correct(ledger, texts={"fix.csv": text}, reason=MARKUP, operator=operator)


@contextmanager
def serving(ledger, allowed_hosts=()):
    with listen("127.0.0.1", 0) as listener:
        server = uvicorn.Server(uvicorn.Config(application(ledger, allowed_hosts), log_level="warning", ws="none"))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        try:
            with httpx.Client(base_url=address, trust_env=False, verify=False, timeout=60) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


class Html(HTMLParser):
    """A page as a browser would read it: its elements with their attributes, and its text."""

    def __init__(self, source):
        super().__init__()
        self.elements, self._texts = [], []
        self.feed(source)
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self._texts.append(data)

    def all(self, wanted):
        return [attributes for tag, attributes in self.elements if tag == wanted]

    @property
    def links(self):
        return [link["href"] for link in self.all("a") if not link["href"].startswith("#")]


def page(client, address, status=200):
    response = client.get(address)
    assert response.status_code == status, response.text
    return Html(response.text)


def table(client, address, key):
    response = client.get(httpx.URL(address).copy_add_param("csv", key))
    assert response.status_code == 200, response.text
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    return list(csv.DictReader(io.StringIO(response.text)))
