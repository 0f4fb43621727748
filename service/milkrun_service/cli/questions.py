"""Asks what doubtful columns mean, and keeps the answers for --columns."""

import argparse
import json
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from milkrun_service.cli.status import BAD_INPUT, CommandError
from milkrun_service.cli.terminal import inert, say
from milkrun_service.files import FileError
from milkrun_service.files.errors import Question, UnsureColumns, quoted
from milkrun_service.files.output import write_atomically
from milkrun_service.files.protojson import load_json
from milkrun_service.files.text import decode, read_bytes

Answers = Mapping[str, str | None]


def can_ask() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def saved_answers(path: Path | None) -> Answers:
    """At a terminal, a file that is not there yet is where the answers will go."""
    if path is None or (can_ask() and not path.exists()):
        return {}
    answers = load_json(path, decode(path, read_bytes(path), None, []))
    if not isinstance(answers, dict) or not all(each is None or isinstance(each, str) for each in answers.values()):
        raise FileError(f'{path}: --columns takes JSON with a field for each header, such as {{"Son saat": "latest"}}')
    return answers


def refusal(error: UnsureColumns, args: argparse.Namespace) -> CommandError:
    flags = [part for each in error.questions for part in ("--column", f"{each.column}={each.likeliest}")]
    command = shlex.join(["milkrun", *args.argv, *flags])
    return CommandError(BAD_INPUT, *error.faults, advice=("Check the fields in this command, and run it:", command))


def ask(questions: Sequence[Question]) -> dict[str, str]:
    say("Some columns may hold a rule. For each, type a number or a field; Enter takes the first, and ? lists all.")
    return {question.column: _answer(question) for question in questions}


def _answer(question: Question) -> str:
    from milkrun_service.files.sheets.vocabulary import FLEET, RUN_SHEET, STOPS

    vocabulary = next(each for each in (STOPS, FLEET, RUN_SHEET) if set(question.fields) <= set(each.fields))
    choices = list(dict.fromkeys([*question.likely, "note"]))
    say("")
    say(f"{question.doubt}.")
    say(f"  It holds {', '.join(map(quoted, question.samples))}.")
    for number, choice in enumerate(choices, 1):
        say(f"  {number}  {choice}{': not for planning, only for the run sheets' * (choice == 'note')}")
    while True:
        print(inert(f"{question.column} is [1]: "), end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            raise CommandError(BAD_INPUT, f"no answer was given for {quoted(question.column)}")
        answer = {str(number): choice for number, choice in enumerate(choices, 1)}.get(
            line.strip() or "1", line.strip()
        )
        if vocabulary.meaning(answer):
            return answer
        say(f"  The fields are {', '.join(question.fields)}. A unit may follow, as in demand (t).")


def save(answers: Answers, args: argparse.Namespace) -> Path | None:
    """Returns the file to go by from now on. Failing to save costs only the answers, so the plan goes on."""
    path = args.columns or args.file.with_name(f"{args.file.stem}.columns.json")
    try:
        merged = {**saved_answers(path), **answers}
        write_atomically(path, json.dumps(merged, ensure_ascii=False, indent=2) + "\n")
        say(f"Saved the answers. Next time, give --columns {shlex.quote(str(path))}")
        return Path(path)
    except FileError as error:
        say(f"note: the answers are not saved: {error}")
        return None
