"""Results as JUnit XML, which CI systems read: a suite for each FIX version."""

from collections import Counter
from collections.abc import Sequence
from xml.etree import ElementTree

from fix.fields import printable
from venue.conformance.runner import Result


def junit_xml(results: Sequence[Result], name: str) -> bytes:
    root = ElementTree.Element("testsuites", _totals(results), name=name)
    for version in sorted({result.case.version for result in results}):
        own = [result for result in results if result.case.version == version]
        suite = ElementTree.SubElement(root, "testsuite", _totals(own), name=version)
        for result in sorted(own, key=lambda result: result.case.scenario.name):
            _add_case(suite, result)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _totals(results: Sequence[Result]) -> dict[str, str]:
    outcomes = Counter(result.outcome for result in results)
    return {
        "tests": str(len(results)),
        "failures": str(outcomes["fail"]),
        "errors": "0",
        "skipped": str(outcomes["skip"]),
        "time": f"{sum(result.seconds for result in results):.3f}",
    }


def _add_case(suite: ElementTree.Element, result: Result) -> None:
    file, _, name = result.case.scenario.name.partition("/")
    names = {"classname": printable(f"{result.case.version}.{file}"), "name": name}
    case = ElementTree.SubElement(suite, "testcase", names, time=f"{result.seconds:.3f}")
    message = ": ".join(map(printable, result.reason.splitlines()))
    if result.outcome == "skip":
        ElementTree.SubElement(case, "skipped", message=message)
    elif result.outcome == "fail":
        failure = ElementTree.SubElement(case, "failure", message=message)
        failure.text = "\n".join(result.transcript)
