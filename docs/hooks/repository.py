"""Put the README, the notebooks and any other linked file on the site, and point the links at them.

A link is written as GitHub follows it, from one file of the repository to another.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter

_LINK = re.compile(r"(?<=\]\()[^\s()#:]+(?=[#)])")
# A result prints sentences, which must not look like the notebook's own text.
_NOTEBOOK = """{% extends "index.md.j2" %}
{% block data_html %}
<div class="output">{{ output.data["text/html"] }}</div>
{% endblock %}"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.docs_dir).parent
    pages = {f"docs/{file.src_uri}": file.content_string for file in files.documentation_pages()}
    pages |= {name: (root / name).read_text(encoding="utf-8") for name in ("README.md", "data/README.md")}
    exporter = MarkdownExporter(raw_template=_NOTEBOOK)
    others: dict[str, bytes] = {}
    contents = ["# Notebooks\n\nThese are worked examples, shown with the outputs of their last run.\n"]
    for path in sorted((root / "notebooks").glob("*.ipynb")):
        text, resources = exporter.from_filename(str(path), {"unique_key": path.stem})
        others |= {f"notebooks/{name}": image for name, image in resources["outputs"].items()}
        others[f"notebooks/{path.name}"] = path.read_bytes()
        download = f'<a href="{path.name}" download>Download this notebook</a> to run it yourself.'
        pages[f"notebooks/{path.name}"] = f"{text}\n\n---\n\n{download}\n"
        contents.append(f"- [{text.strip().splitlines()[0].lstrip('# ')}]({path.name})")
    pages["notebooks/README.md"] = "\n".join(contents)

    def relink(link: str, source: str) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link))
        if f"{target}/README.md" in pages:
            target += "/README.md"
        if target not in pages and not target.startswith("docs/"):
            if not (root / target).is_file():
                # MkDocs reports the link if it leads nowhere.
                return link
            others[target] = (root / target).read_bytes()
        return posixpath.relpath(_on_site(target), posixpath.dirname(_on_site(source)) or ".")

    for source, text in pages.items():
        text = _LINK.sub(lambda link, source=source: relink(link[0], source), text)
        if file := files.get_file_from_path(_on_site(source)):
            file.content_string = text
        else:
            files.append(File.generated(config, _on_site(source), content=text))
    for name, content in others.items():
        files.append(File.generated(config, name, content=content))
    return files


def _on_site(path: str) -> str:
    return re.sub(r"README\.md$", "index.md", path.removeprefix("docs/")).replace(".ipynb", ".md")
