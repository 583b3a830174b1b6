"""Print a tag's section of CHANGELOG.md. Fail if the tag is not the package's version, or has no section."""

import re
import sys
import tomllib
from pathlib import Path

[tag] = sys.argv[1:]
version = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]["version"]
if tag != f"v{version}":
    sys.exit(f"The tag is {tag}, and pyproject.toml has the version {version}. Make them agree.")
for section in re.split(r"^## ", Path("CHANGELOG.md").read_text("utf-8"), flags=re.MULTILINE)[1:]:
    heading, _, notes = section.partition("\n")
    if version in re.split(r"[\s\[\](),:]+", heading) and notes.strip():
        print(notes.strip())
        break
else:
    sys.exit(f"CHANGELOG.md has no notes under a heading '## {version}'. Write them.")
