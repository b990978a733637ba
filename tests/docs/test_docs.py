import inspect
import re
import shlex
import shutil

import click
import pytest
from places import ROOT

import cli
import commands
from events.topics import TOPICS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def signature(name):
    parameters = inspect.signature(getattr(commands, name)).parameters.values()
    bare = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])
    return f"{name}{bare}"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "demo"
    commands.demo(folder)
    return folder


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md", "docs/rules.md", "docs/analysis.md"])
def test_the_console_examples_run(page, demo, run, monkeypatch):
    shutil.copytree(demo, "demo")
    if page == "docs/rules.md":
        monkeypatch.setenv("INDEX_LEDGER", "demo/index.ledger")
    lines = [line[2:] for block in blocks(text_of(page), "console") for line in block.splitlines()]
    assert lines
    for line in lines:
        program, *arguments = shlex.split(line, comments=True)
        if program == "export":
            monkeypatch.setenv(*arguments[0].split("="))
        else:
            assert run(*arguments, code=int("# exit 1" in line)).stdout


def test_the_python_example_runs(run, capsys):
    exec(blocks(text_of("docs/python.md"), "python")[0], {})
    assert "contradicts the recorded one" in capsys.readouterr().out


def test_the_chain_checks_as_documented(demo, monkeypatch, capsys):
    monkeypatch.chdir(demo.parent)
    exec(blocks(text_of("docs/format.md"), "python")[0], {})
    status = commands.status("demo/index.ledger")
    assert capsys.readouterr().out == f"{status.position}:{status.hash}\n"


def examples():
    texts = [block for page in PAGES for block in blocks(page.read_text(encoding="utf-8"), r"\w*")]
    texts += [command.epilog for command in cli.main.commands.values()]
    lines = (line for text in texts for line in text.replace("\\\n", " ").splitlines())
    found = (re.search(r"(?:^\s*|\$ |\| )index-ledger ([^<>|#]*)", line) for line in lines)
    return sorted({match[1].strip() for match in found if match and "[" not in match[1]})


@pytest.mark.parametrize("example", examples())
def test_every_example_parses(example):
    words = shlex.split(example)
    place = next(place for place, word in enumerate(words) if word in cli.main.commands)
    parent = click.Context(cli.main)
    assert cli.main.commands[words[place]].make_context(words[place], words[place + 1 :], parent).params


def test_every_command_is_documented():
    assert [name for name in cli.main.commands if not re.search(f"`{name}[ `]", text_of("docs/commands.md"))] == []


def test_a_command_its_function_and_its_module_have_one_name():
    for name in cli.main.commands:
        function = getattr(commands, {"import": "import_ledger"}.get(name, name.replace("-", "_")))
        assert function.__module__.endswith(f".{function.__name__}")


def test_every_topic_is_documented():
    pages = text_of("docs/format.md") + text_of("docs/intraday.md")
    assert [topic for topic in TOPICS if f"`{topic}`" not in pages] == []


def test_the_public_api_is_exactly_what_is_documented():
    names = [name for name in commands.__all__ if name not in ("Refusal", "Stopped")]
    documented = " ".join(blocks(text_of("docs/python.md"), "text")[0].split())
    assert documented == " ".join(map(signature, names))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    assert page.name == "README.md" or f"(docs/{page.name})" in text_of("README.md")
