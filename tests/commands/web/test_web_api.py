"""The JSON API says what the command line says, in the shape that its description promises."""

import json

import pytest
from pydantic import TypeAdapter
from web_helpers import serving

import commands
from commands.web.routes.api import router

TRADES = "time,security,price,quantity,type\n2026-03-05T10:00:00+01:00,A,120.5,10,automatch\n"


def conforms(name, response):
    assert response.status_code == 200, response.text
    (route,) = (route for route in router.routes if route.name == name)
    TypeAdapter(route.response_model).validate_json(response.content)
    return response.json()


@pytest.mark.parametrize(
    ("name", "address", "arguments", "options"),
    [
        ("status", "status", (), {}),
        ("status", "status?as_known=3", (), {"as_known": 3}),
        ("levels", "indexes/T/levels?series=net&from=2026-03-03", ("T",), {"series": "net", "first": "2026-03-03"}),
        ("explain", "indexes/t/days/2026-03-04?series=gross", ("T", "2026-03-04"), {"series": "gross"}),
        ("review", "indexes/T/reviews/2026-03-02", ("T", "2026-03-02"), {}),
        ("notice", "corrections/{correction}", (), {}),
        ("log", "events?topic=closes&limit=2", (), {"topics": ["closes"], "limit": 2}),
        ("log", "events?before=3&limit=1", (), {"position": 2}),
    ],
)
def test_an_answer_is_the_commands_json(site, corrected, name, address, arguments, options):
    ledger, correction = corrected
    answer = conforms(name, site.get("/api/" + address.format(correction=correction)))
    assert answer == json.loads(getattr(commands, name)(ledger, *arguments, **options).render("json"))


def test_levels_are_as_known(site, corrected):
    def levels(**parameters):
        return [row["level"] for row in site.get("/api/indexes/T/levels", params=parameters).json()]

    assert levels() == [1000, 1020, 1080]
    assert levels(as_known=corrected[1] - 1) == [1000, 1020, 1020]


def test_intraday_values_come_from_the_tape(own_ledger):
    commands.load(own_ledger, texts={"trades.csv": TRADES}, operator="feed")
    with serving(own_ledger) as client:
        answer = conforms("intraday", client.get("/api/indexes/T/days/2026-03-05/intraday"))
    # (600 × 120.5 + 36,000) / 95 = 1140.
    assert answer["high"] == {"time": "2026-03-05T10:00:00+01:00", "level": pytest.approx(1140)}


def test_the_description_names_exactly_the_promised_routes(site):
    paths = site.get("/api/openapi.json").json()["paths"]
    of_an_index = (
        "levels",
        "performance",
        "days/{date}",
        "days/{date}/intraday",
        "days/{date}/shares",
        "reviews/{date}",
    )
    promised = [
        "status",
        "chain",
        "events",
        "events/{position}/source",
        "judgements",
        "corrections/{position}",
        *(f"indexes/{{index}}/{end}" for end in of_an_index),
    ]
    assert {path: list(methods) for path, methods in paths.items()} == {f"/api/{path}": ["get"] for path in promised}
    for methods in paths.values():
        assert set(methods["get"]["responses"]) == {"200", "default"}
        assert methods["get"]["responses"]["200"]["content"]["application/json"]["schema"]


@pytest.mark.parametrize(
    ("address", "status", "told"),
    [
        ("indexes/X/levels", 404, "There is no index 'X'. The ledger has: T."),
        ("indexes/T/levels?series=total", 400, "series"),
        ("indexes/T/levels?from=0", 400, "Write it as 2026-03-02"),
        ("status?as_known=soon", 400, "neither a position nor a timestamp"),
        ("events?limit=1001", 400, "limit"),
        ("nothing", 404, "There is nothing at this address"),
    ],
)
def test_a_refusal_is_json(site, address, status, told):
    response = site.get(f"/api/{address}")
    assert response.status_code == status
    assert told in response.json()["detail"]
