"""A certification's result, as a table and as one HTML file."""

from collections.abc import Sequence
from datetime import UTC, datetime
from html import escape

from venue.conformance.runner import Result
from venue.text.columns import format_table

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
details { border-top: 1px solid #8884; padding: .4rem 0 }
summary { cursor: pointer }
summary b { display: inline-block; width: 3.2rem }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #8881; padding: .6rem }
.pass { color: #18794e } .fail { color: #cd2b31 } .skip { color: #946800 }
"""


def verdict(results: Sequence[Result], comp_id: str, total: int) -> tuple[bool, str]:
    """Whether the engine is certified, and a sentence. `total` counts the checks left out too."""
    passed = sum(result.outcome == "pass" for result in results)
    who, count = f"{comp_id} in {results[0].case.version}", f"{passed} of {len(results)} passed"
    if passed < len(results):
        return False, f"Not certified: {who}. Of the checks, {count}."
    scope = "" if passed == total else f", for {passed} of the {total} checks"
    return True, f"Certified: {who}{scope}."


def table(results: Sequence[Result]) -> str:
    rows = [
        [one.case.scenario.name, one.outcome.upper(), f"{one.seconds:.1f}", one.case.scenario.about]
        for one in results
    ]
    return format_table(["Check", "Result", "Seconds", "What"], rows, numeric=["Seconds"])


def html(results: Sequence[Result], conclusion: str) -> str:
    """It loads nothing and runs nothing, whatever the engine has sent."""
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>FIX certification</title>
<style>{_STYLE}</style>
<h1>{escape(conclusion)}</h1>
<p>By <code>venue certify</code>, on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC.
Open a check for its rule and its messages.</p>
{"".join(map(_section, results))}</html>
"""


def _section(result: Result) -> str:
    check, outcome = result.case.scenario, result.outcome
    blocks = [result.reason or f"Rule: {check.rule}", "\n".join(result.transcript)]
    return f"""<details{" open" if outcome == "fail" else ""}>
<summary><b class="{outcome}">{outcome.upper()}</b> <code>{escape(check.name)}</code>
{escape(check.about)}</summary>
{"".join(f"<pre>{escape(block)}</pre>" for block in blocks if block)}
</details>
"""
