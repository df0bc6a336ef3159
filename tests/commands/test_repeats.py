"""What is given twice on the command line is refused, and not settled silently."""

import pytest
import typer

from nifgym._commands.main import application
from support import run_cli

COMMANDS = typer.main.get_command(application()).commands


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"compile"}))
def test_no_option_with_one_value_may_be_repeated(command, capsys):
    names = [
        option.opts[0]
        for option in COMMANDS[command].params
        if option.param_type_name == "option" and not (option.multiple or option.is_flag or option.hidden)
    ]
    assert ("--jobs" if command in ("suite", "verify") else "--config") in names
    for name in names:
        code, _, errors = run_cli(capsys, command, name, 1, f"{name}=2")
        assert (code, errors) == (2, f"nifgym: {name} takes one value, but is given 2 times.\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["benchmark", "nif", "--plot", "a.png", "--plot=b.png"], "--plot takes one value"),
        (["benchmark", "nif", "--set", "slots=4", "--set", "slots = 8"], "slots twice, as 4 and 8"),
        (["inspect", "--set", "slots=4", "--set", "slots=8"], "slots twice, as 4 and 8"),
    ],
)
def test_a_repeat_is_named_as_it_was_typed(arguments, message, capsys):
    code, _, errors = run_cli(capsys, *arguments)
    assert code == 2 and message in errors


def test_a_flag_and_an_option_with_many_values_may_be_repeated(capsys):
    repeats = ["--details", "--details", "--set", "cells=1", "--set", "periods=2"]
    code, output, _ = run_cli(capsys, "benchmark", "equal", "--reference", "equal", "--episodes", 1, *repeats)
    assert code == 0 and "cells=1, periods=2" in output
