"""A ledger that is fed a market's rows as time passes, with mistakes in them, by an operator who acts at random."""

from contextlib import suppress
from pathlib import Path

from exact_facts import DAY
from hypothesis import note
from ledger_driver import data, define, levels, load
from mistakes import MISTAKES, correction, known_on, news, spoiled

import commands


def some_mistakes(choice, count, among=MISTAKES):
    return [(*mistake, choice.randrange(10**6)) for mistake in choice.sample(among, count)]


class History:
    def __init__(self, folder, world, mistakes, notice=7):
        self.ledger, self.world, self.mistakes, self.notice = Path(folder, "ledger"), world, mistakes, notice
        self.today, self.known, self.readings = world.indexes[0].base_date, {}, {}
        define(self.ledger, world.indexes)
        note(f"mistakes: {mistakes}")

    def rows(self, mistakes):
        tables = self.world.tables
        for mistake in mistakes:
            tables = spoiled(tables, *mistake)
        return known_on(tables, self.today, self.notice)

    def head(self):
        status = commands.status(self.ledger)
        return status.position, status.hash

    def attempt(self, command, **arguments):
        """Whether the command went through. If it did not, or was a dry run, the head must be as it was."""
        head = self.head()
        try:
            command(self.ledger, **arguments)
        except commands.Refusal as refusal:
            note(f"  refused: {str(refusal)[:300]}")
            assert self.head() == head
            return False
        assert not arguments.get("dry_run") or self.head() == head
        return True

    def deliver(self):
        """By `load` if it takes the rows, and else as a correction."""
        rows = self.rows(self.mistakes)
        change = correction(self.known, rows)
        if (
            not change
            or (not change["withdraw"] and self.attempt(load, tables=news(self.known, rows)))
            or self.attempt(commands.correct, **change, reason="Late", decisions="redo", carry_missing=True)
        ):
            self.known = rows

    def advance(self, days):
        self.today = min(self.today + days * DAY, self.world.last)
        note(f"advance to {self.today}")
        self.deliver()
        with suppress(commands.Stopped):
            commands.publish(self.ledger, through=self.today, carry_missing=True)

    def correct(self, mistakes, **options):
        """Go over to another list of mistakes."""
        rows = self.rows(mistakes)
        change = correction(self.known, rows)
        note(f"correct {options}: {str(change)[:500]}")
        done = not change or self.attempt(commands.correct, **change, reason="Wrong", carry_missing=True, **options)
        if done and not options.get("dry_run"):
            self.known, self.mistakes = rows, mistakes

    def read(self, as_known=None):
        status = data(commands.status(self.ledger, as_known=as_known))
        found = {"status": status, "levels": levels(self.ledger, self.world.indexes, as_known)}
        for index in (index for index in status["indexes"] if index["published_through"]):
            place = self.ledger, index["index"], index["published_through"]
            found["constituents", index["index"]] = data(commands.constituents(*place, as_known=as_known))
            found["explain", index["index"]] = data(commands.explain(*place, series="net", as_known=as_known))
        return found

    def remember(self):
        self.readings[self.head()[0]] = self.read()

    def play(self, choice, manners, steps):
        """`manners` are the options with which the operator may correct."""
        for step in choice.choices(["advance", "mend", "mend", "spoil", "try", "remember"], k=steps):
            fewer, options = list(self.mistakes), choice.choice(manners)
            if fewer:
                fewer.remove(choice.choice(fewer))
            if step == "advance":
                self.advance(choice.randint(1, 12))
            elif step == "remember":
                self.remember()
            elif step == "spoil":
                self.correct(self.mistakes + some_mistakes(choice, 1), **options)
            elif step == "mend":
                self.correct(fewer, **options)
            else:
                self.correct(fewer, **options, dry_run=True)
                self.attempt(commands.publish, through=self.world.last, carry_missing=True, dry_run=True)

    def check_the_past(self):
        for position, reading in self.readings.items():
            again = self.read(position)
            assert [name for name in reading if again[name] != reading[name]] == [], f"at position {position}"
        assert commands.verify(self.ledger).faults == ()
