"""Asking for a decision. One line gives the choice, whether to keep it, and the reason."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import click

from asphalt_batch.api.workspace import Workspace
from asphalt_batch.cli import printing
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workspace.store.submission import CHOICES

_KEEPABLE = ("add", "replace")


class TypedDecision(NamedTuple):
    choice: str
    always: bool = False
    reason: str = ""


def ask_decision(choices: Sequence[str], default: str) -> TypedDecision:
    """Ask until the answer is one of the choices, as in 'add' or 'always add: weekly files'."""
    choices = [*choices, default]
    keepable = [choice for choice in _KEEPABLE if choice in choices]
    if keepable:
        click.echo(message("decision-explained", choice=keepable[0]))

    def parse(answer: str) -> TypedDecision:
        decision, _, reason = answer.partition(":")
        words = re.findall(r"[^\s,.]+", decision.lower())
        always = "always" in words
        choice = " ".join(word for word in words if word != "always")
        if choice not in (keepable if always else choices):
            offered = [*choices, *(f"always {choice}" for choice in keepable)]
            problem = message(
                "decide-choice-unknown", choice=decision, choices=join_words(offered, "or", most=20)
            )
            raise click.BadParameter(str(problem))
        return TypedDecision(choice, always, reason.strip())

    typed: TypedDecision = click.prompt(
        f"Your decision ({', '.join(choices)})", default, value_proc=parse
    )
    return typed


def record_decision(workspace: Workspace, number: int, typed: TypedDecision) -> None:
    printing.print_processed(
        workspace.decide(number, typed.choice, reason=typed.reason, always=typed.always)
    )


def ask_about_held(workspace: Workspace) -> None:
    """Ask about each submission that is held because of earlier figures."""
    already_asked = set(workspace.to_confirm())  # These must be confirmed first.
    # The questions are read again each time, since a decision may settle or raise a later one.
    while (questions := workspace.held()).keys() - already_asked:
        number = min(questions.keys() - already_asked)
        click.echo(f"\n{questions[number]}")
        typed = ask_decision(CHOICES, "later")
        try:
            if typed.choice != "later":
                record_decision(workspace, number, typed)
            already_asked.add(number)
        except UsageError as error:
            click.echo(error)
