import re
import subprocess
from pathlib import Path

from support import LATENTWALK, ROOT


def test_the_commands_to_try_run_as_written(tmp_path):
    block = re.search(r"```sh\n(\. \.venv.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/bin/activate").write_text(f'PATH="{Path(LATENTWALK).parent}:$PATH"')
    # The page's own tests start that one, which runs until Ctrl-C.
    script = "\n".join(line for line in block.splitlines() if "--page" not in line)
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "fall" in done.stdout and "cadence" in done.stdout.lower()
    assert (tmp_path / "report.html").exists()
