"""JUnit XML: a test case for each step, so that a CI system shows failed checks and failed steps."""

import re
from pathlib import Path
from xml.etree import ElementTree

from ..cache.whole_runs import Run

_TAGS = {"check_failed": "failure", "failed": "error", "skipped": "skipped"}
_OPENING = re.compile(
    rb"<\?xml version='1.0' encoding='utf-8'\?>\s+"
    rb'<testsuites tests="\d+" failures="\d+" errors="\d+" skipped="\d+">\s+<testsuite name="'
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_xml(run: Run, name: str) -> bytes:
    """It holds no times, so it is the same on every run."""
    statuses = [step.status for step in run.steps]
    counts = {"failures": "check_failed", "errors": "failed", "skipped": "skipped"}
    totals = {"tests": str(len(statuses))} | {key: str(statuses.count(status)) for key, status in counts.items()}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", {"name": _legal(name), **totals})
    for step in run.steps:
        case = ElementTree.SubElement(suite, "testcase", name=step.name, classname=_legal(f"{name}.{step.type}"))
        if step.status in _TAGS:
            message = _legal(step.error or "")
            ElementTree.SubElement(case, _TAGS[step.status], message=message).text = message
        if step.warnings:
            ElementTree.SubElement(case, "system-out").text = _legal("\n".join(step.warnings))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _legal(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)


def is_our_junit(path: Path) -> bool:
    """Other programs' files have times, and more besides."""
    with path.open("rb") as stream:
        if not _OPENING.match(head := stream.read(400)):
            return False
        content = head + stream.read()
    try:
        (suite,) = ElementTree.fromstring(content)
    except (ElementTree.ParseError, ValueError):
        return False
    prefix = f"{suite.get('name')}."
    return b"<!--" not in content and all(
        case.keys() == ["name", "classname"] and case.attrib["classname"].startswith(prefix) for case in suite
    )
