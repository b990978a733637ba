"""What a version of index-ledger offers, and what it reads from a ledger.

The guard runs this file under release 1.0 and imports it under today's code, so it may use only what both have.
As a program: `readings.py surface OUT` or `readings.py build FOLDER NAME...`.
"""

import inspect
import json
import shutil
import sys
from pathlib import Path

import click

import cli
import commands

SERIES = ("price", "gross", "net-price", "net", "true-price", "dividend-points", "expiration")


def _parameters(function):
    return {
        name: {
            "place": place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else None,
            "default": "required" if parameter.default is parameter.empty else repr(parameter.default),
        }
        for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items())
    }


def _flags(command):
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    return {
        flag: {
            "default": "required" if each.required else "optional",
            "values": 0 if getattr(each, "is_flag", False) else each.nargs,
            "choices": dict.fromkeys(getattr(each.type, "choices", ()), True),
            "variable": each.envvar,
        }
        for each in command.params
        for flag in ([f"argument {arguments.index(each)}"] if each in arguments else each.opts + each.secondary_opts)
    }


def _routes():
    from fastapi.openapi.utils import get_openapi

    from commands.web import application

    routers = [module.router for module in list(sys.modules.values()) if _has_router(module)]
    routes = [route for router in routers for route in router.routes]
    for route in routes:
        route.include_in_schema = True
    assert application.application("unused")
    return {
        path: {each["name"]: {"default": "required" if each["required"] else "optional"} for each in parameters}
        for path, methods in get_openapi(title="routes", version="1", routes=routes)["paths"].items()
        for parameters in [methods["get"].get("parameters", ())]
    }


def _has_router(module):
    return module.__name__.startswith("commands.web.") and hasattr(module, "router")


def surface():
    """Every public function with its arguments, every command with its flags, and every route with its parameters."""
    return {
        "functions": {name: _parameters(getattr(commands, name)) for name in commands.__all__},
        "commands": {name: _flags(command) for name, command in {"": cli.main, **cli.main.commands}.items()},
        "routes": _routes(),
    }


def output(name, *arguments, **options):
    """A command's json and its csv columns, or None if it is refused."""
    try:
        report = getattr(commands, name)(*arguments, **options)
    except commands.Refusal:
        return None
    return {"json": json.loads(report.render("json")), "columns": report.render("csv").split("\n")[0].split(",")}


def _questions(ledger):
    """The reads to ask of a ledger, each as a command, its arguments and its options."""
    yield from (("status", [], {}), ("log", [], {}), ("verify", [], {}), ("notice", [], {}))
    for index in commands.status(ledger).indexes:
        yield from (("levels", [index.index], {"series": series}) for series in SERIES)
        if day := index.published_through:
            yield from ((name, [index.index, str(day)], {}) for name in ("constituents", "explain"))
    for event in commands.log(ledger, topics=["correction-made"]).events:
        for index in commands.status(ledger, as_known=event.position - 1).indexes:
            yield "levels", [index.index], {"as_known": event.position - 1}


def _demo_questions(folder):
    """The demo is large enough for all the other commands. Those that write are dry runs."""
    trial, why = {"dry_run": True, "operator": "guard"}, {"reason": "The guard"}
    levels = folder / "levels.csv"
    levels.write_text("date,level\n2026-06-25,1\n")
    return [
        ("review", ["OMXC25", "2026-06-22"], {}),
        ("calendar", ["OMXC25"], {}),
        ("expirations", ["OMXC25"], {}),
        ("upcoming", [], {}),
        ("intraday", ["OMXC", "2026-06-19"], {}),
        ("explain", ["OMXC25", "2026-06-19"], {"time": "12:00:00"}),
        ("reconcile", ["OMXC25", str(levels)], {}),
        ("load", [str(folder / "demo/corrections")], trial),
        ("correct", [], {"facts": ["tax date=2026-01-05 country=DK rate=0.27"]} | trial | why),
        ("publish", [], {"through": "2026-06-26"} | trial),
        ("amend", ["OMXC25"], {"date": "2027-01-04", "settings": ["withholding_tax=0.27"]} | trial | why),
        ("cease", ["OMXI"], {"date": "2026-12-30"} | trial | why),
        ("policy", [], {"four_eyes": True} | trial | why),
        ("end_day", ["XCSE", "2026-06-19"], trial),
        ("backup", [str(folder / "never.ledger")], {"dry_run": True}),
        ("replay", [], {}),
    ]


def build(folder, name):
    """Build the demo's ledger, or a scenario's, and write down the answers to all questions."""
    from commands.scenarios.running import run_scenario

    folder.mkdir()
    ledger, extra = folder / "index.ledger", []
    if name == "demo":
        commands.demo(folder / "demo", operator="guard")
        for file in (folder / "demo").glob("index.ledger*"):
            shutil.move(file, folder)
        extra = _demo_questions(folder)
    else:
        assert run_scenario(Path(name), ledger) == [], name
    questions = [*_questions(ledger), *extra] if ledger.exists() else []
    answers = [[*question, output(question[0], ledger, *question[1], **question[2])] for question in questions]
    (folder / "answers.json").write_text(json.dumps({"name": name, "answers": answers}))


if __name__ == "__main__":
    task, target, *names = sys.argv[1:]
    assert Path(commands.__file__).is_relative_to(Path.cwd()), "this must run under the release's own code"
    if task == "surface":
        Path(target).write_text(json.dumps(surface()))
    for number, name in enumerate(names):
        build(Path(target, str(number)), name)
