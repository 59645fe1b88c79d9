"""emgstudio note"""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, counting_number, report
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.wording import clock_text, counted
from emgstudio.storage.note_editing import add_note, correct_note
from emgstudio.storage.session_reader import load_session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", type=Path, metavar="SESSION", help="a session folder")
    parser.add_argument("text", nargs="?", metavar="TEXT", help="without it, the notes are only listed")
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--at", type=float, metavar="SECONDS", help="where the new note goes (default: the end)")
    place.add_argument("--correct", type=counting_number, metavar="N", help="replace note N; empty text withdraws it")
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    recording = load_session(args.session)
    if args.text is None and (args.correct or args.at is not None):
        raise EmgStudioError("Give the note's text.")
    if args.correct:
        if args.correct > len(recording.notes):
            raise EmgStudioError(f"{recording.title} has only {counted(len(recording.notes), 'note')}.")
        recording = correct_note(args.session, recording.notes[args.correct - 1], args.text)
    elif args.text is not None:
        recording = add_note(args.session, args.text, args.at)
    facts = []
    lines = []
    for number, note in enumerate(recording.notes, start=1):
        time_s = note.sample / recording.rate_hz
        facts.append({"number": number, "time_s": time_s, "text": note.text})
        lines.append(f"{number}  {clock_text(time_s)}  {note.text}")
    report(args, {"notes": facts}, "\n".join(lines) or "No notes.")
