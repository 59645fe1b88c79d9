"""`demo`: run a short session with the simulated subject, through to a model and an export."""

import argparse

from emgstudio.cli.common import add_json, print_result, print_warnings, tell, terminal_progress
from emgstudio.cli.model_common import evaluation_text
from emgstudio.learning.recipe import load_recipe
from emgstudio.storage.workspace import default_workspace
from emgstudio.studies.demo_study import fill_demo_study
from emgstudio.workflows.demo import export_demo, record_demo
from emgstudio.workflows.training import train_sessions


def add_demo_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--headless", action="store_true", help="open no window")
    parser.add_argument("--study", action="store_true", help="instead, add a simulated study of 4 days x 3 sessions")
    add_json(parser)


def run_demo_command(args: argparse.Namespace) -> None:
    if not args.headless:
        _run_demo_in_window(args)
    elif args.study:
        plan = fill_demo_study(default_workspace(), terminal_progress())
        print_result(args, {"plan": plan}, f"The simulated study is on the Study page. Its plan is {plan}")
    else:
        _record_train_export(args)


def _run_demo_in_window(args: argparse.Namespace) -> None:
    from emgstudio.gui.system_check import check_qt

    check_qt()
    from emgstudio.gui.launch import launch
    from emgstudio.gui.scripted import run_demo, run_demo_study

    launch(run_demo_study if args.study else run_demo)


def _record_train_export(args: argparse.Namespace) -> None:
    workspace = default_workspace()
    folder = record_demo(workspace, tell)
    result = train_sessions([folder], load_recipe(), workspace, progress=terminal_progress())
    print_warnings(result.warnings)
    exported = export_demo(folder, workspace)
    score = result.evaluation
    facts = {
        "session": folder,
        "model": result.filed.path,
        "export": exported,
        "score": score.facts() if score else None,
    }
    places = f"Session  {folder}\nModel    {result.filed.path}\nExport   {exported}"
    score_text = evaluation_text(score) if score else result.statement
    print_result(args, facts, f"{score_text}\n\n{places}")
