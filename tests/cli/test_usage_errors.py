"""A command that is typed wrongly says so in the user's language."""

import re

import pytest

ENGLISH = r"\b(Error|Usage|Try|Missing|Invalid|such|mean|not|is|option|value|argument|Got)\b"


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("solve", "CASE"),
        ("solve case.nc", "--output"),
        ("solve case.nc -o plan.xlsx", "--report plan.xlsx"),
        ("solve case.nc -o plan.nc --rankin strict", "--ranking"),
        ("solve case.nc -o plan.nc --scenari x", "--scenarios"),
        ("solve case.nc -o plan.nc --ranking best", "balanced"),
        ("solve case.nc -o plan.nc --time-limit 1,5", "1,5"),
        ("solve case.nc -o plan.nc --time-limit -1", "-1"),
        ("solve case.nc -o plan.nc --max-flows many", "many"),
        ("solve case.nc -o plan.nc --json=1", "--json"),
        ("solve case.nc -o", "-o"),
        ("check case.nc more.nc", "more.nc"),
        ("split case.nc -o out.nc --profile a", "--profile"),
        ("solv case.nc", "solv"),
    ],
)
@pytest.mark.parametrize("option", [["--language", "pt"], ["--language=pt"]])
def test_in_portuguese(run, words, named, option):
    command, *rest = words.split()
    message = run(command, *option, *rest, status=2).stderr
    assert named in message.split("Erro: ")[1]
    assert not re.search(ENGLISH, message)


def test_in_english(run):
    assert "Error: Missing argument 'CASE'." in run("solve", status=2).stderr
