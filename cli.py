"""The command line. Each command parses, calls the function of its name in `commands`, and prints."""

import inspect
import io
import os
import re
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from typing import Any

import click

import commands
from commands.start_up import tune_process

Decorator = Callable[[Any], Any]

JOBS: dict[str, list[click.Command]] = {}
DAY = click.DateTime(["%Y-%m-%d"])
SERIES = click.Choice(["price", "gross", "net-price", "net", "true-price", "dividend-points", "expiration"])
EXPORTS = click.Choice(
    [
        *("weights", "levels", "restatements", "log", "all", "workbook", "explanation", "notice", "audit", "source"),
        *("checkpoint", "signers", "proof", "consistency", "factsheet", "what-if", "evidence"),
    ]
)


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def day_option(*names: str, help: str, required: bool = False) -> Decorator:
    return click.option(*names, type=DAY, metavar="DATE", required=required, help=help)


shows = click.option("--format", type=click.Choice(["table", "csv", "json"]), default="table", help="How to print.")
as_known = click.option("--as-known", metavar="POSITION|TIMESTAMP", help="Read the ledger as it was then.")
reads = together(as_known, shows)
writes = together(click.option("--dry-run", is_flag=True, help="Show what would happen, and write nothing."), shows)
index = click.argument("index")
indexes = click.option("--index", "indexes", multiple=True, metavar="SYMBOL", help="Only this index. Default: all.")
index_day = together(index, click.argument("date", type=DAY, metavar="DATE"))
series = click.option("--series", type=SERIES, help="Default: price, or the series that the symbol names.")
period = together(
    day_option("--from", "first", help="The first day."), day_option("--to", "last", help="The last day.")
)
reason = click.option("--reason", required=True, help="Why. It is recorded, and auditors will read it.")
forward = click.option("--forward", is_flag=True, help="Restate nothing: put it right from the business date on.")
decisions = click.option("--decisions", type=click.Choice(["keep", "redo"]), help="For reviews and cappings in force.")
material = click.option(
    "--material",
    type=click.FloatRange(0),
    default=5.0,
    show_default=True,
    metavar="BASIS_POINTS",
    help="A notice marks the values that moved by more.",
)
facts = click.option("--fact", "facts", multiple=True, metavar="'KIND COLUMN=VALUE ...'", help="One fact, typed.")
against = click.option("--against", metavar="INDEX", help="Another index to compare with.")
tried = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE[,VALUE]...",
    help="A setting to try, with one value or more.",
)
spelling = together(
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="How to read 03/04/2026."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="How to read 1,234 and 1.234."),
    click.option("--encoding", help="The files' encoding, where it cannot be told."),
    click.option("--column", "columns", multiple=True, metavar="OURS=THEIRS", help="Name a column: close=Kurs."),
)
files = together(
    click.argument("paths", nargs=-1, metavar="[PATH]..."),
    click.option("--security", help="The security of a file that does not name it."),
    click.option("--exchange", help="Choose among listings, or place a share list's uncertain shares."),
    day_option("--date", help="The day of a file that does not name it."),
    click.option("--skip-unknown", is_flag=True, help="Skip unknown securities, and record that."),
    click.option(
        "--create-securities", is_flag=True, help="Create a share list's securities even with --skip-unknown."
    ),
    spelling,
)


def without_passwords(text: str) -> str:
    """A database URL in the wrong place would otherwise come back in an error, password and all."""
    return re.sub(r"(postgres\w*:/+[^:/\s]*:)\S*(?=@)|(password=)[^&\s']*", r"\1\2***", text)


class Group(click.Group):
    def main(self, *arguments: Any, **given: Any) -> Any:
        # Windows gives redirected output a code page, which lacks most characters. A terminal keeps its own.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
        return super().main(*arguments, **given)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, listed in JOBS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{each.name:<12}", each.get_short_help_str(200)) for each in listed])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            raise click.UsageError(harmless(error.format_message()), error.ctx) from None


@click.group(cls=Group, epilog="Example: index-ledger demo", context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--ledger",
    envvar="INDEX_LEDGER",
    default="index.ledger",
    show_default=True,
    metavar="PATH|URL",
    show_envvar=True,
    help="A file, or postgresql://...",
)
@click.option(
    "--operator",
    envvar="INDEX_LEDGER_OPERATOR",
    show_envvar=True,
    metavar="NAME",
    help="Who acts. Default: your login.",
)
@click.option("--simulate", is_flag=True, help="Take days that have not come. Or set INDEX_LEDGER_SIMULATE=1.")
@click.option(
    "--key",
    envvar="INDEX_LEDGER_KEY",
    show_envvar=True,
    metavar="FILE",
    help="Sign with this SSH key. For a key in an agent, name its .pub file.",
)
@click.version_option(package_name="index-ledger")
def main(ledger: str, operator: str | None, key: str | None, simulate: bool) -> None:
    """Calculate equity indexes on an event ledger, and prove every value that it has published."""
    tune_process()
    click.get_current_context().with_resource(commands.signing(key))
    if simulate:
        click.get_current_context().with_resource(commands.simulation())


def job(title: str) -> Callable[..., Decorator]:
    """A heading of --help. The result declares a command under it, with its examples."""
    listed = JOBS[title] = []

    def command(*examples: str, name: str | None = None) -> Decorator:
        epilog = "\b\nExample:\n" + "\n".join(f"  index-ledger {example}" for example in examples)
        return lambda function: listed.append(main.command(name, epilog=epilog)(function))

    return command


starting = job("Getting started")
daily = job("The daily job")
reading = job("Reading an index")
trading = job("The trading day")
changing = job("Correcting and changing")
auditing = job("Auditing")
copying = job("Files for others, and copies")


def setting(name: str) -> Any:
    return click.get_current_context().find_root().params[name]


def with_read_options(given: dict[str, Any]) -> dict[str, Any]:
    names = {field.name for field in fields(commands.ReadOptions)} & given.keys()
    chosen = {name: given.pop(name) for name in names}
    if chosen.get("date"):
        chosen["date"] = chosen["date"].date()
    pairs = [text.partition("=") for text in chosen.get("columns", ())]
    chosen["columns"] = {ours.strip().lower(): theirs for ours, _, theirs in pairs}
    if len(chosen["columns"]) < len(pairs):
        raise click.UsageError("--column names one of our columns twice.")
    return given | {"options": commands.ReadOptions(**chosen)}


def harmless(text: str) -> str:
    from projections.report import printable

    return printable(without_passwords(text))


def show(text: str, *, err: bool = False) -> OSError | None:
    """Print, and return what went wrong if that cannot be done."""
    try:
        click.echo(text, err=err)
    except OSError as error:
        # Python would try the unwritten text again on its way out, and change the exit code.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), (sys.stderr if err else sys.stdout).fileno())
        return error
    return None


def remark(text: str) -> None:
    show(harmless(text), err=True)


def attempt(work: Callable[[], Any]) -> Any:
    """Run a command. A refusal goes to stderr, and ends with exit 1."""
    try:
        return work()
    except commands.Refusal as refusal:
        remark("\n".join([*getattr(refusal, "remarks", ()), f"Error: {refusal}"]))
    except BrokenPipeError:
        raise
    except OSError as error:
        remark(f"Error: {error}. Check the path and the disk, and run the command again.")
    except ValueError as error:
        # pydantic turns a Ctrl-C in one of our serializers into an error of its own, and keeps only its name.
        if type(error).__name__ == "PydanticSerializationError" and "KeyboardInterrupt" in str(error):
            raise KeyboardInterrupt from None
        raise
    sys.exit(1)


def run(function: Callable[..., Any], *arguments: Any, format: str, **given: Any) -> None:
    if "operator" in inspect.signature(function).parameters:
        given["operator"] = setting("operator")
    report = attempt(lambda: function(*arguments, **given))
    for text in (*report.remarks, *["Dry run: nothing was written."] * given.get("dry_run", False)):
        remark(text)
    if error := next(filter(None, map(show, report._printed(format))), None):
        # The exit code of a command that writes tells what became of the ledger, whatever became of its report.
        has_written = given.get("dry_run") is False
        if has_written or not isinstance(error, BrokenPipeError):
            done = " The command itself is done." if has_written else ""
            remark(f"The report could not be printed: {error.strerror}.{done}")
        if not has_written:
            sys.exit(1)
    sys.exit(0 if report.ok else 1)


def on_ledger(function: Callable[..., Any], given: dict[str, Any]) -> None:
    run(function, setting("ledger"), **given)


@starting("demo demo")
@click.argument("directory", default="demo", metavar="[DIR]")
@shows
def demo(**given: Any) -> None:
    """Build a ledger from a fictional market, and show the main job."""
    run(commands.demo, **given)


@starting("define OMXC25 --base-date 2025-10-28 --base-value 1702.59", "define mine.toml")
@click.argument("index", metavar="SYMBOL|FILE.toml")
@day_option("--base-date", help="The day at whose close the index starts.")
@click.option("--base-value", type=float, help="Its level then.")
@click.option(
    "--series-value",
    "series_values",
    type=(SERIES, float),
    multiple=True,
    metavar="SERIES VALUE",
    help="One series' own base value.",
)
@writes
def define(**given: Any) -> None:
    """Add a built-in index or your own. Creates the ledger if need be."""
    on_ledger(commands.define, given | {"series_values": dict(given["series_values"])})


@daily("run inbox/ --deliver clients/ --format json", name="run")
@day_option("--through", help="The last day that is due. Default: the last whose trading is over.")
@click.option("--compare", multiple=True, metavar="DIR", help="A second vendor's folder, only to compare with.")
@click.option("--deliver", metavar="DIR", help="Write each index's client files here.")
@together(material, files, writes)
def nightly(**given: Any) -> None:
    """Load, check, publish and deliver. Exit 1 unless all that is due is done."""
    on_ledger(commands.run, with_read_options(given))


@daily("load input/", "load --fact 'calendar date=2026-03-02 exchange=XCSE status=closed'")
@click.option("--compare", metavar="VENDOR", help="Take the closes and rates only to compare the others with.")
@together(files, facts, writes)
def load(**given: Any) -> None:
    """Record files or folders of new facts, in any order."""
    if not (given["paths"] or given["facts"]):
        raise click.UsageError("Name files or folders, or give --fact.")
    on_ledger(commands.load, with_read_options(given))


@daily("check --through 2026-03-02")
@day_option("--through", help="The last day to check. Default: the last with closes.")
@together(indexes, reads)
def check(**given: Any) -> None:
    """Run the controls on the unpublished days. Exit 1 if one would hold."""
    on_ledger(commands.check, given)


@daily("accept 3f2a9c01b7de --reason 'A profit warning'", "accept --to 2025-12-30 --reason 'Reconciled history'")
@together(click.argument("ids", nargs=-1, metavar="[ID]..."), period, indexes)
@click.option("--control", "controls", multiple=True, metavar="NAME", help="Only this control's findings.")
@click.option("--security", help="Only this security's findings.")
@together(reason, writes)
def accept(**given: Any) -> None:
    """Let findings through, by id or by period, with a reason."""
    on_ledger(commands.accept, given)


@changing("limits OMXC25", "limits OMXC25 --set move=0.25 --set vwap=off --reason 'Decided by the committee'")
@click.argument("index", required=False)
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="A number, off or default.")
@click.option("--reason", help="Why, with --set.")
@together(as_known, writes)
def limits(**given: Any) -> None:
    """Show or set the controls' limits, for one index or for all."""
    on_ledger(commands.limits, given)


@daily("publish --through 2026-03-02")
@day_option("--through", help="The last day to publish. Default: the last with closes.")
@click.option("--carry-missing", is_flag=True, help="Publish a trading day with no closes at opening prices.")
@together(indexes, writes)
def publish(**given: Any) -> None:
    """Calculate and record every unpublished day that has closes."""
    on_ledger(commands.publish, given)


@reading("levels OMXC25GI --from 2026-01-01 --format csv")
@together(index, series, period, reads)
def levels(**given: Any) -> None:
    """Show a series' levels, divisors and market values."""
    on_ledger(commands.levels, given)


@reading("constituents OMXC25 2026-03-02 --open")
@click.option("--open", "at_open", is_flag=True, help="At the open. This also works for the next unpublished day.")
@together(index_day, reads)
def constituents(**given: Any) -> None:
    """Show an index's members and weights on a day."""
    on_ledger(commands.constituents, given)


@auditing("explain OMXC25 2026-03-02 --series net", "explain OMXC25 2026-03-02 --security DSV")
@click.option("--security", help="Trace this member's index shares to their inputs.")
@click.option("--time", metavar="HH:MM:SS", help="Explain the value at this time of day, from the tape.")
@together(index_day, series, reads)
def explain(**given: Any) -> None:
    """Show how a value was produced, down to each source line."""
    on_ledger(commands.explain, {name: value for name, value in given.items() if value is not None})


@reading("reconcile OMXC25 published.csv --tolerance 0.02")
@together(index, click.argument("path", metavar="FILE"), series)
@click.option(
    "--tolerance",
    type=click.FloatRange(0),
    default=0.005,
    show_default=True,
    metavar="POINTS",
    help="The largest difference that is no break.",
)
@together(spelling, reads)
def reconcile(**given: Any) -> None:
    """Compare with someone else's levels. Exit 1 on a break."""
    on_ledger(commands.reconcile, with_read_options(given))


@changing(
    "correct closes.csv --reason 'The vendor sent stale closes'",
    "correct --close 'NOVO B' 2026-03-02 310.5 --reason 'Typing error' --dry-run",
    "correct --withdraw 'actions ex_date=2026-03-27 security=DSV action=dividend' --reason Cancelled",
)
@together(reason, decisions)
@click.option("--close", "closes", nargs=3, multiple=True, metavar="SECURITY DATE PRICE", help="One close.")
@facts
@click.option("--withdraw", multiple=True, metavar="'KIND COLUMN=VALUE ...'", help="Withdraw one fact.")
@click.option("--withdraw-file", "withdraw_files", multiple=True, metavar="PATH", help="Withdraw a file's facts.")
@forward
@click.option("--carry-missing", is_flag=True, help="Accept a trading day that is left with no closes.")
@together(files, writes)
def correct(closes: tuple[tuple[str, str, str], ...], **given: Any) -> None:
    """Replace, add or withdraw facts, and restate what they move."""
    given["facts"] += tuple(shlex.join(["closes", f"security={s}", f"date={d}", f"close={p}"]) for s, d, p in closes)
    on_ledger(commands.correct, with_read_options(given))


@changing("retract --reason 'A close had a mistyped year' --dry-run")
@together(reason, writes)
def retract(**given: Any) -> None:
    """Withdraw the closes and values of days that have not come."""
    on_ledger(commands.retract, given)


@changing("notice 812 --format csv")
@together(click.argument("position", type=int, required=False), material, reads)
def notice(**given: Any) -> None:
    """Show a correction's notice for clients. Default: the latest."""
    on_ledger(commands.notice, given)


@changing("policy --four-eyes --reason 'Decided by the oversight committee'")
@click.option("--four-eyes/--no-four-eyes", default=None, help="Lifting it takes two operators.")
@click.option(
    "--wide-four-eyes/--no-wide-four-eyes",
    default=None,
    help="Also for acceptances, limits, discretionary actions, disregards, carried days, amendments and cessations.",
)
@click.option("--hold/--no-hold", default=None, help="`publish` holds an index at a finding, as `run` does.")
@click.option("--signed/--no-signed", default=None, help="Every write must be signed with an operator's key.")
@click.option("--keep-files/--no-keep-files", default=None, help="Keep each input file in the ledger.")
@together(reason, writes)
def policy(**given: Any) -> None:
    """Set the rules for operators: four eyes, holds, signatures, kept files."""
    if all(given[name] is None for name in ("four_eyes", "wide_four_eyes", "hold", "signed", "keep_files")):
        raise click.UsageError("Give a setting, such as --four-eyes or --no-four-eyes.")
    on_ledger(commands.policy, given)


@changing("keys add anna anna.pub", "keys add night night.pub --nightly", "keys revoke anna --reason Lost", "keys list")
@click.argument("action", type=click.Choice(["add", "revoke", "list"]), metavar="add|revoke|list")
@together(click.argument("name", required=False), click.argument("path", required=False, metavar="[FILE.pub]"))
@click.option("--nightly", is_flag=True, help="The key may only load and publish.")
@click.option("--reason", help="Why. It is recorded, and auditors will read it.")
@together(as_known, writes)
def keys(**given: Any) -> None:
    """Add, revoke or list the operators' SSH keys.

    `revoke NAME` revokes all of an operator's keys. For one of them, give its fingerprint or its file.
    """
    on_ledger(commands.keys, given)


@changing("--operator second approve 812")
@together(click.argument("proposal", type=int), decisions, writes)
def approve(**given: Any) -> None:
    """Make a correction or another change that another operator proposed."""
    on_ledger(commands.approve, given)


@changing("reject 812 --reason 'The first close was right'")
@together(click.argument("proposal", type=int), reason, writes)
def reject(**given: Any) -> None:
    """End a proposal without making it."""
    on_ledger(commands.reject, given)


@changing("amend OMXC25 --from 2027-01-04 --set withholding_tax=0.27 --reason 'New tax treaty'")
@together(index, click.argument("path", required=False, metavar="[FILE.toml]"))
@day_option("--from", "date", required=True, help="The first day under the new settings.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="One setting of the definition.")
@together(reason, decisions, forward, writes)
def amend(**given: Any) -> None:
    """Change an index's methodology from a date."""
    on_ledger(commands.amend, given)


@changing("upgrade --reason 'The errata of release 2' --dry-run")
@together(reason, decisions, forward, writes)
def upgrade(**given: Any) -> None:
    """Move the ledger to the newest calculation, as a correction."""
    on_ledger(commands.upgrade, given)


@changing("cease MINE 2026-12-30 --reason 'No users are left'")
@together(index_day, reason, writes)
def cease(**given: Any) -> None:
    """End an index after the close of a day."""
    on_ledger(commands.cease, given)


@daily("status --format json")
@reads
def status(**given: Any) -> None:
    """Show where the ledger stands, and what waits for an operator."""
    on_ledger(commands.status, given)


@auditing("log --topic capping --index OMXC25", "log --position 812")
@click.option("--topic", "topics", multiple=True, help="A topic, or part of its name.")
@period
@click.option("--security", help="Events that name this security.")
@click.option("--index", help="Events that name this index.")
@click.option("--by", metavar="OPERATOR", help="Events that this operator recorded.")
@click.option("--position", type=int, help="One event, whole.")
@click.option("--limit", type=click.IntRange(1), metavar="N", help="Only the newest N.")
@reads
def log(**given: Any) -> None:
    """List the events."""
    from commands.queries.log import log_as_json

    if given["format"] == "json":
        on_ledger(log_as_json, given)
    else:
        on_ledger(commands.log, given | {"whole": False})


@auditing("source 812 --line 2", "source --file closes.csv")
@click.argument("position", type=int, required=False)
@click.option("--line", type=click.IntRange(1), metavar="N", help="One line. Default: those of the event.")
@click.option("--file", metavar="FILE", help="Tell whether and where this file was loaded. Exit 1 if it was not.")
@reads
def source(**given: Any) -> None:
    """Show a kept input file as it was written, or find a file."""
    on_ledger(commands.source, given)


@auditing("judgements --index OMXC25 --from 2026-01-01 --to 2026-06-30")
@click.option("--index", help="Only what concerns this index.")
@together(period, reads)
def judgements(**given: Any) -> None:
    """List every use of discretion, with who, when and why."""
    on_ledger(commands.judgements, given)


@auditing("replay")
@reads
def replay(**given: Any) -> None:
    """Rebuild all projections, and compare with the values in force."""
    on_ledger(commands.replay, given)


@auditing("verify", "verify --checkpoint kept.checkpoint --signers allowed_signers")
@click.option("--checkpoint", metavar="POSITION:HASH|FILE", help="One that you kept: finds a cut tail or a rewrite.")
@click.option("--signers", metavar="FILE", help="Your own list of the operators' keys, as OpenSSH's allowed_signers.")
@click.option("--since-checkpoint", is_flag=True, help="Check only what came after it, and say what is taken on trust.")
@click.option("--proof", metavar="FILE", help="Check this proof against --signers, with no ledger.")
@reads
def verify(**given: Any) -> None:
    """Check the chain, signatures, procedure and every value. Writes nothing."""
    on_ledger(commands.verify, given)


@reading("review OMXC25 2026-06-22")
@together(index_day, reads)
def review(**given: Any) -> None:
    """Show a past or coming review: ranking, entries, exits, weights."""
    on_ledger(commands.review, given)


@reading("calendar OMXC25 --from 2026-01-01 --to 2026-12-31")
@together(index, period, reads)
def calendar(**given: Any) -> None:
    """Show reference, announcement, effective and expiration days."""
    on_ledger(commands.calendar, given)


@reading("expirations OMXC25")
@together(index, period, reads)
def expirations(**given: Any) -> None:
    """Show the expiration days and their settlement values."""
    on_ledger(commands.expirations, given)


@reading("performance OMXC25GI --from 2025-12-30 --against OMXC", "performance OMXNORDIC --by sector --format csv")
@together(index, series)
@day_option("--from", "first", help="Start at this day's close. Default: the base date.")
@day_option("--to", "last", help="End at this day's close. Default: the last published.")
@against
@click.option("--by", type=click.Choice(["security", "sector", "currency", "month", "year"]), help="One table, whole.")
@reads
def performance(**given: Any) -> None:
    """Show return, risk, turnover, and who moved the level."""
    on_ledger(commands.performance, given)


@reading(
    "what-if OMXC25 --set caps.scheduled.limit=0.08,0.1",
    "what-if OMXC25 --set 'schedule.months=[3,6,9,12]' --from 2026-01-01 --by review",
    "what-if OMXC25 mine.toml --format csv",
    "export what-if page.html --index OMXC25 --set weighting.scheme=equal",
    name="what-if",
)
@together(index, click.argument("path", required=False, metavar="[FILE.toml]"), tried)
@day_option("--from", "first", help="The first day under the other rules. Default: the base date.")
@click.option("--by", type=click.Choice(["day", "line", "review", "security"]), help="One table, whole.")
@together(series, reads)
def what_if(**given: Any) -> None:
    """Replay an index under other rules, and compare. Writes nothing."""
    on_ledger(commands.what_if, given)


@daily("upcoming OMXC25")
@together(click.argument("index", required=False), reads)
def upcoming(**given: Any) -> None:
    """Show announced actions and decisions, and the next opening basket."""
    on_ledger(commands.upcoming, given)


@trading("intraday OMXC25 2026-06-19", "intraday OMXC25 2026-06-19 --follow < trades.csv")
@click.option("--follow", is_flag=True, help="Record trades from standard input, and print each value when due.")
@click.option("--dry-run", is_flag=True, help="With --follow: print the values, and record nothing.")
@together(index_day, series, reads)
def intraday(follow: bool, dry_run: bool, **given: Any) -> None:
    """Show a day's values from its tape, or calculate them live."""
    if not follow:
        on_ledger(commands.intraday, given)
    elif given.pop("as_known"):
        raise click.UsageError("--follow writes to the ledger as it is now, so it takes no --as-known.")
    attempt(lambda: commands.follow(setting("ledger"), operator=setting("operator"), dry_run=dry_run, **given))


@trading("end-day XCSE 2026-06-19", name="end-day")
@together(click.argument("exchange"), click.argument("date", type=DAY, metavar="DATE"))
@click.option("--reason", help="Replace recorded closes that differ, as a correction.")
@together(decisions, writes)
def end_day(**given: Any) -> None:
    """End an exchange's day: record its closes from the tape."""
    on_ledger(commands.end_day, given)


@trading("disregard XCSE 2026-06-19 --from 16:30 --reason 'The trading system failed'")
@together(click.argument("exchange"), click.argument("date", type=DAY, metavar="DATE"))
@click.option("--security", "securities", multiple=True, help="Only this security. Default: all.")
@click.option("--trade", "trades", multiple=True, metavar="TRADE_ID", help="Only this trade.")
@click.option("--from", "first", metavar="HH:MM:SS", help="Only from this time.")
@click.option("--to", "last", metavar="HH:MM:SS", help="Only through this time.")
@together(reason, decisions, writes)
def disregard(**given: Any) -> None:
    """Leave trades, part of a day or a day out of the VWAP."""
    on_ledger(commands.disregard, given)


@copying(
    "export levels levels.xlsx", "export workbook day.xlsx --index OMXC25 --date 2026-03-02", "export audit audit.jsonl"
)
@together(click.argument("what", type=EXPORTS, metavar="WHAT"), click.argument("path"))
@click.option("--index", help="One index. Default: all, where that makes sense.")
@day_option("--date", help="One day.")
@click.option("--position", type=int, help="A notice's correction (default: the latest), or a source's event.")
@click.option("--force", is_flag=True, help="Replace a file that exists.")
@click.option("--series", type=SERIES, help="One series. Default: all in a table, else price.")
@click.option("--definition", metavar="FILE.toml", help="The settings or the definition that a what-if tries.")
@click.option("--seed", help="For evidence: any word, which decides the sample. Default: the ledger's hash.")
@click.option("--sample", type=int, metavar="N", help="For evidence: how many values to explain. Default: 10.")
@together(tried, against, period, reads)
def export(**given: Any) -> None:
    """Write files for others. The ending of PATH picks the file type.

    WHAT is weights, levels, restatements, log or all (.csv, .xlsx, .sqlite); workbook (.xlsx); explanation, notice,
    factsheet or what-if (.html); source (a kept file); evidence (.zip, for the audit of a period); audit (the whole
    ledger, for `import`); signers; or, signed with --key, checkpoint, proof (of one value) or consistency (with the
    checkpoint at --position).
    """
    on_ledger(commands.export, given)


@copying("--ledger copy.ledger import audit.jsonl", name="import")
@together(click.argument("path", metavar="FILE"), writes)
def import_ledger(**given: Any) -> None:
    """Make a new ledger from an audit export, and verify it."""
    on_ledger(commands.import_ledger, given)


@copying("backup monday.ledger")
@together(click.argument("path", metavar="FILE"), writes)
def backup(**given: Any) -> None:
    """Write a copy of the ledger to a new file. Safe during writes."""
    on_ledger(commands.backup, given)


@copying("copy 'postgresql://localhost/indexes?schema=nordic'")
@together(click.argument("target", metavar="PATH|URL"), writes)
def copy(**given: Any) -> None:
    """Copy the ledger between SQLite and PostgreSQL, with the same hash."""
    on_ledger(commands.copy, given)


@starting("scenario scenarios/")
@together(click.argument("paths", nargs=-1, required=True, metavar="PATH..."), shows)
def scenario(**given: Any) -> None:
    """Run scenario files, each on a ledger of its own."""
    run(commands.scenario, **given)


@auditing("serve --port 8000")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes a free one.")
@click.option("--host", default="127.0.0.1", show_default=True, help="Beyond loopback there is no login.")
@click.option("--allow-host", "allowed_hosts", multiple=True, metavar="NAME", help="A further Host header to accept.")
def serve(**given: Any) -> None:
    """Serve the auditors' web pages and the JSON API, read-only."""
    attempt(lambda: commands.serve(setting("ledger"), **given))


if __name__ == "__main__":
    main()
