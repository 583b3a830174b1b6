"""MkDocs hooks: the pages of the site that are not files in docs/.

The docs are also read in a clone, so they link to files outside docs/. Each such file becomes a page, which
lets MkDocs check every link. The API reference has a page for each row of the table in docs/api.md.
"""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page
from pymdownx.slugs import slugify

ROOT = Path(__file__).resolve().parents[1]
OUTSIDE = "repository/"
#: A fenced block, which is passed over, or the path in a link that has no scheme.
LINK = re.compile(r"^```.*?^```|(?<=\]\()(?P<path>[^):#\s]+)(?=[)#])", re.MULTILINE | re.DOTALL)
UNLISTED = ("__pycache__", "node_modules", "build")


def public_names() -> dict[str, list[str]]:
    table = (ROOT / "docs/api.md").read_text("utf-8").partition("## What is public")[2]
    rows = re.findall(r"^\| `(latentwalk\.[\w.]+)` \|([^|]+)\|", table, re.MULTILINE)
    return {module: re.findall(r"`(\w+)`", names) for module, names in rows}


def uri_of(path: str) -> str:
    """Where a file or folder of the repository is on the site."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return OUTSIDE + re.sub(r"(^|/)\.", r"\1dot-", path.removesuffix(".md")) + ".md"


def resolved(link: str, page: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link))


def with_site_links(text: str, page: str) -> str:
    def moved(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        return posixpath.relpath(
            uri_of(resolved(match["path"], page)), posixpath.dirname(uri_of(page)) or "."
        )

    return LINK.sub(moved, text)


def as_markdown(path: str) -> str:
    source = ROOT / path
    if source.is_dir():
        inside = sorted(each.name for each in source.iterdir() if each.name not in UNLISTED)
        return f"# {path}/\n\n" + "".join(f"- [`{name}`]({source.name}/{name})\n" for name in inside)
    text = source.read_text("utf-8", errors="replace")
    return text if source.suffix == ".md" else f"# {path}\n\n````{source.suffix[1:] or 'text'}\n{text}````\n"


def on_config(config: MkDocsConfig) -> None:
    # Anchors as GitHub makes them, so that one link works in both places.
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")


def on_files(files: Files, config: MkDocsConfig) -> None:
    written = [file.src_uri for file in files.documentation_pages()]
    waiting, seen = ["README.md", "CHANGELOG.md", *(f"docs/{name}" for name in written)], set()
    while waiting:
        if (path := waiting.pop()) in seen or path.startswith("..") or not (ROOT / path).exists():
            continue
        seen.add(path)
        text = as_markdown(path)
        linked = [resolved(match["path"], path) for match in LINK.finditer(text) if match["path"]]
        waiting += [each for each in linked if not each.startswith("docs/")]
        if not path.startswith("docs/"):
            content, unlisted = with_site_links(text, path), InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, uri_of(path), content=content, inclusion=unlisted))

    reference = []
    for module, names in public_names().items():
        content = f"# {module}\n\n" + "".join(f"::: {module}.{name}\n\n" for name in names)
        files.append(File.generated(config, f"reference/{module}.md", content=content))
        reference.append({module.removeprefix("latentwalk."): f"reference/{module}.md"})
    nav = [{"API reference": reference} if entry == {"API reference": []} else entry for entry in config.nav]
    nav.append({"More": [name for name in written if f"'{name}'" not in repr(nav)]})
    config.nav = existing(nav, files)


def existing(entry: Any, files: Files) -> Any:
    """A part of the navigation, without its missing pages and empty sections."""
    if isinstance(entry, str):
        return entry if files.get_file_from_path(entry) else None
    if isinstance(entry, dict):
        return {title: kept for title, own in entry.items() if (kept := existing(own, files))}
    return [kept for each in entry if (kept := existing(each, files))]


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    return markdown if page.file.generated_by else with_site_links(markdown, f"docs/{page.file.src_uri}")
