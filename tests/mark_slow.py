"""Mark the costliest test functions as slow, until `make quick` takes about a minute.

.venv/bin/pytest --numprocesses auto --junitxml=times.xml
.venv/bin/python tests/mark_slow.py times.xml
.venv/bin/ruff check --fix tests plugins
"""

import ast
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

# CPU seconds for all unmarked tests: a minute on two cores, less the time to collect them.
BUDGET = 100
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


def unmarked_line(path, function):
    """The line where the mark belongs; None if the function has it, or no longer exists."""
    for node in ast.parse(path.read_text("utf-8")).body if path.exists() else []:
        if getattr(node, "name", None) == function and MARK not in ast.unparse(node):
            return min(part.lineno for part in [node, *node.decorator_list])
    return None


def mark(path, function):
    text = path.read_text("utf-8")
    lines = text.splitlines(keepends=True)
    lines.insert(unmarked_line(path, function) - 1, f"{MARK}\n")
    if "import pytest\n" not in lines:  # `ruff check --fix` puts it in its place
        imports = [n for n in ast.parse(text).body if isinstance(n, ast.Import | ast.ImportFrom)]
        lines.insert(imports[0].lineno - 1, "import pytest\n")
    path.write_text("".join(lines), "utf-8")


def main(report):
    costs = [
        (test, s) for test, s in seconds_by_function(report).most_common() if unmarked_line(*test)
    ]
    left = sum(seconds for _, seconds in costs)
    for (path, function), seconds in costs:
        if left <= BUDGET:
            break
        mark(path, function)
        left -= seconds
        print(f"{seconds:6.1f} s  {path.relative_to(ROOT)}::{function}")
    print(f"The unmarked tests took {left:.0f} CPU seconds.")


if __name__ == "__main__":
    main(sys.argv[1])
