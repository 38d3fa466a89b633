"""Commands run as a user runs them."""

import signal
import subprocess
import sys


def interrupt(stage, *words, folder):
    """Run a command, and press Ctrl-C once a stage's progress message has been given."""
    script = (
        "import sys, contextlib, linoplan.cli as cli\n"
        "cli.support.progress = lambda: contextlib.nullcontext(lambda t: print(t, flush=True))\n"
        "cli.main(sys.argv[1:])"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": folder}
    with subprocess.Popen([sys.executable, "-c", script, *words], **pipes) as process:
        assert any(line.startswith(stage) for line in process.stdout)
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate()
    assert "Traceback" not in errors
    return process.returncode
