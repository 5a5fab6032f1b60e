"""Mark as slow the test functions that took too long for `make quick`.

.venv/bin/pytest --numprocesses auto --junitxml=times.xml
.venv/bin/python tests/mark_slow.py times.xml
"""

import ast
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

# CPU seconds for all cases of one function.
LIMIT = 0.5
MARK = "@pytest.mark.slow"
ROOT = Path(__file__).parent.parent


def seconds_by_function(report):
    seconds = Counter()
    for case in ElementTree.parse(report).iter("testcase"):
        path = ROOT / f"{case.get('classname').replace('.', '/')}.py"
        function = case.get("name").partition("[")[0]
        for cpu in case.iterfind("properties/property[@name='cpu']"):
            seconds[path, function] += float(cpu.get("value"))
    return seconds


def mark(path, function):
    """Whether the function lacked the mark."""
    text = path.read_text("utf-8")
    module, lines = ast.parse(text), text.splitlines(keepends=True)
    for node in module.body:
        if getattr(node, "name", None) == function and MARK not in ast.unparse(node):
            lines.insert(min(part.lineno for part in [node, *node.decorator_list]) - 1, f"{MARK}\n")
            if "import pytest\n" not in lines:  # `ruff check --fix` puts it in its place
                first = next(n for n in module.body if isinstance(n, ast.Import | ast.ImportFrom))
                lines.insert(first.lineno - 1, "import pytest\n")
            path.write_text("".join(lines), "utf-8")
            return True
    return False


if __name__ == "__main__":
    for (path, function), seconds in seconds_by_function(sys.argv[1]).most_common():
        if seconds > LIMIT and path.exists() and mark(path, function):
            print(f"{seconds:6.1f} s  {path.relative_to(ROOT)}::{function}")
