"""What ships passes the plugin repository's scan, and keeps the rules of Qt 6 and of Windows."""

import ast
import importlib
import json
import re
import subprocess
import sys
from enum import Enum
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = [ROOT / "__init__.py"]
SHIPPED += [
    p for top in ("core", "plugin", "ui", "api") for p in sorted((ROOT / top).rglob("*.py"))
]

QT_MODULES = ("qgis.core", "qgis.gui", *(f"qgis.PyQt.Qt{n}" for n in ("Core", "Gui", "Widgets")))
DIRECT_QT = re.compile(r"(PyQt\d|PySide\d?|sip)\b|.*\b(resources_rc|pyrcc\w*)\b")
GONE_FROM_QT_6 = {"exec_", "print_", "qRegisterResourceData", "QRegExp", "QDesktopWidget"}
POSIX_ONLY = re.compile(
    r"(fcntl|resource|pwd|grp|posix|termios|pty|syslog)(\.|$)"
    r"|os\.(fork\w*|get(e?[ug]id|loadavg)|setsid|killpg|mkfifo|nice|uname|chown|statvfs|sysconf"
    r"|sched_\w+|posix_\w+|pread|pwrite)$"
    r"|signal\.(SIGKILL|SIGALRM|SIGHUP|alarm|setitimer)$"
)
POSIX_PATH = re.compile(r"/(tmp|var|dev|proc|usr|etc|home)(/|$)")
# These open only bytes, whatever the mode.
NEVER_TEXT = {"os", "rasterio", "tarfile", "archive", "self._archive"}
# A source of records, a raster in memory and a dialog, none of which is opened with a mode.
NO_FILES = {"source", "file", "box"}


def imported(node):
    """The full names that a statement imports."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        return ["." * node.level + f"{node.module or ''}.{alias.name}" for alias in node.names]
    return []


def qt_class(node):
    """The class of Qt or QGIS that `Name` or `module.Name` stands for, if any."""
    name = getattr(node, "id", None) or getattr(node, "attr", "")
    modules = map(importlib.import_module, QT_MODULES if name.startswith("Q") else ())
    return next((getattr(module, name) for module in modules if hasattr(module, name)), None)


def is_enum_member(value):
    return isinstance(value, Enum) or (isinstance(value, int) and type(value) not in (int, bool))


def qt_faults(node):
    yield from filter(DIRECT_QT.match, imported(node))
    if (getattr(node, "id", None) or getattr(node, "attr", None)) in GONE_FROM_QT_6:
        yield ast.unparse(node)
    if isinstance(node, ast.Attribute):
        owner = qt_class(node.value)
        if owner is not None and is_enum_member(getattr(owner, node.attr, None)):
            yield f"{ast.unparse(node)} is not scoped"


def lacks_encoding(call):
    """Whether a call opens text in the system's encoding, which on Windows is not UTF-8."""
    owner, _, name = ast.unparse(call.func).rpartition(".")
    if any(word.arg == "encoding" for word in call.keywords):
        return False
    if name in ("read_text", "write_text", "TextIOWrapper"):
        return len(call.args) < (1 if name == "read_text" else 2)
    if name not in ("open", "fdopen") or (name == "open" and owner in NEVER_TEXT):
        return False
    given = [*call.args[:2], *(word.value for word in call.keywords if word.arg == "mode")]
    modes = [text for text in map(ast.unparse, given) if re.fullmatch(r"'[rwaxbt+]+'", text)]
    return "b" not in modes[0] if modes else owner not in NO_FILES


def posix_faults(node):
    names = [ast.unparse(node)] if isinstance(node, ast.Attribute) else []
    yield from filter(POSIX_ONLY.match, [*imported(node), *(n for n in names if "." in n)])
    if isinstance(node, ast.Constant) and POSIX_PATH.match(str(node.value)):
        yield node.value
    if isinstance(node, ast.Call) and lacks_encoding(node):
        yield f"{ast.unparse(node)} has no encoding"


def faults_in(source, rule):
    return [(node.lineno, fault) for node in ast.walk(ast.parse(source)) for fault in rule(node)]


@pytest.mark.parametrize("rule", [qt_faults, posix_faults])
def test_shipped_code_keeps_the_rules(rule):
    found = [
        f"{path.relative_to(ROOT)}:{line}: {fault}"
        for path in SHIPPED
        for line, fault in faults_in(path.read_text(encoding="utf-8"), rule)
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("rule", "wrong", "right"),
    [
        (qt_faults, "from PyQt5.QtCore import Qt", "from qgis.PyQt.QtCore import Qt"),
        (qt_faults, "from . import resources_rc", "from . import widgets"),
        (qt_faults, "dialog.exec_()", "dialog.exec()"),
        (qt_faults, "Qt.AlignLeft", "Qt.AlignmentFlag.AlignLeft"),
        (qt_faults, "QtWidgets.QFrame.NoFrame", "QtWidgets.QFrame.Shape.NoFrame"),
        (qt_faults, "Qgis.Warning", "Qgis.MessageLevel.Warning"),
        (posix_faults, "import fcntl", "import os"),
        (posix_faults, "from resource import getrusage", "from importlib import resources"),
        (posix_faults, "os.fork()", "os.cpu_count()"),
        (posix_faults, "Path('/tmp/maps')", "Path(gettempdir())"),
        (posix_faults, "open(path)", "open(path, 'rb')"),
        (posix_faults, "file.open('w')", "file.open('w', encoding='utf-8')"),
        (posix_faults, "path.write_text(text)", "path.write_text(text, 'utf-8')"),
    ],
)
def test_the_rules_tell_wrong_from_right(rule, wrong, right):
    assert faults_in(wrong, rule)
    assert not faults_in(right, rule)


@pytest.mark.slow
def test_bandit_finds_nothing_in_shipped_code():
    command = [sys.executable, "-m", "bandit", "--quiet", "--format", "json", *SHIPPED]
    report = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)
    found = [f"{r['filename']}:{r['line_number']}: {r['issue_text']}" for r in report["results"]]
    assert not found, "\n".join(found)
    assert not report["errors"]
    assert len(report["metrics"].keys() - {"_totals"}) == len(SHIPPED)
