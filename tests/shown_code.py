"""Run the code that the app shows, as a user would."""

import subprocess

# Nothing in it may act, in a page, in Python or in a shell.
AWKWARD_NAME = """-O'Neil "Cr" `touch ran` $(touch ran) <script>window.ran=1</script> \\n !x"""


def shell_arguments(commands):
    """The arguments that bash gives each ``bayes-sr`` command, by the command's name."""
    stand_in = r"""bayes-sr() { printf '%s\0' "$@"; printf '\0\0'; }"""
    printed = subprocess.run(["bash", "-euc", f"{stand_in}\n{commands}"], capture_output=True, check=True)
    calls = [call.split("\0") for call in printed.stdout.decode().split("\0\0\0")[:-1]]
    return {name: arguments for name, *arguments in calls}
