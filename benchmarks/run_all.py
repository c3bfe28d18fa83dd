"""Run every benchmark in turn. Each prints Markdown tables."""

import subprocess
import sys
from pathlib import Path

from common import make_parser


def main() -> None:
    flags = ["--quick"] if make_parser(__doc__).parse_args().quick else []
    folder = Path(__file__).parent
    scripts = [path for path in sorted(folder.glob("*.py")) if "make_parser(" in path.read_text()]
    failed = []
    for script in (path for path in scripts if path.name not in ("common.py", "run_all.py")):
        print(f"## {script.name}\n", flush=True)
        if subprocess.run([sys.executable, script, *flags], check=False).returncode:
            failed.append(script.name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
