"""Write the command's reference from its own help."""

import html
import inspect

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from typer.main import get_command

from bayes_sr.present.cli.commands import make_app


def on_files(files: Files, config: MkDocsConfig) -> Files:
    lines = ["# The command\n\n`bayes-sr COMMAND --help` prints the same text."]
    for name, command in get_command(make_app()).commands.items():
        context = command.context_class(command, info_name=f"bayes-sr {name}")
        lines += [
            f"\n## bayes-sr {name}\n",
            f"```text\n{command.get_usage(context)}\n```\n",
            html.escape(inspect.cleandoc(command.help), quote=False),
            "\n| option | meaning |\n| --- | --- |",
        ]
        for flags, meaning in filter(None, (one.get_help_record(context) for one in command.params)):
            meaning = html.escape(" ".join(meaning.split()), quote=False).replace("|", r"\|")
            lines.append(f"| `{flags}` | {meaning} |")
    files.append(File.generated(config, "api/command.md", content="\n".join(lines)))
    return files
