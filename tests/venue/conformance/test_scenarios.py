"""The scenarios that `venue conformance` plays, and all that the venue says in them."""

from collections import defaultdict
from subprocess import CompletedProcess
from typing import NamedTuple

import pytest
import quickfix

from fix.spec import group_members
from fix.versions import VERSIONS
from tests.support.dictionaries import FILES, SESSION_TYPES, stock_dictionary, stock_paths
from tests.support.venue import TIMEOUT_S, run_command
from tests.venue.conformance.rules_of_engagement import departures
from venue.conformance.auditor import Auditor
from venue.conformance.runner import Case, play_all
from venue.conformance.scenario import BUILT_IN, load_scenarios
from venue.conformance.temporary import temporary_groups

CASES = [Case(each, version) for each in load_scenarios([BUILT_IN]) for version in each.versions]

pytestmark = pytest.mark.timeout(600)  # The first test waits for every scenario.


class Played(NamedTuple):
    results: dict  # By case.
    received: dict  # The messages received in each version.
    verified: CompletedProcess


@pytest.fixture(scope="module")
def played(request):
    """The selected cases run side by side, once for all the tests."""
    chosen = [item for item in request.session.items if item.module is request.module]
    cases = CASES
    if all("case" in item.fixturenames for item in chosen):
        cases = [item.callspec.params["case"] for item in chosen]
    received, check = defaultdict(list), Auditor.check

    def record(auditor, message):
        if message["BeginString"] == VERSIONS[auditor.version].begin_string:
            received[auditor.version].append(message)
        check(auditor, message)

    with pytest.MonkeyPatch.context() as patch, temporary_groups(cases, TIMEOUT_S) as groups:
        patch.setattr(Auditor, "check", record)
        first = groups[0].cases[0]
        results = {result.case: result for result in play_all(groups)}
        data_dir = groups[0].assign(first).venue.data_dir
        return Played(results, received, run_command("verify", data_dir))


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.scenario.name}-{case.version}")
def test_scenario(played, case):
    result = played.results[case]
    assert result.outcome == "pass", "\n".join([result.reason, *result.transcript])


@pytest.mark.parametrize("version", FILES)
def test_all_that_the_venue_sent_passes_the_stock_dictionary(played, version):
    transport, application = map(stock_dictionary, stock_paths(version))
    assert len(played.received[version]) > len(CASES)
    for message in played.received[version]:
        # The binding would send é as two bytes. The scenarios have checked the framing.
        text = message.text.encode("ascii", "replace").decode()
        parsed = quickfix.Message(text, transport, application, False)
        body = transport if message.msg_type in SESSION_TYPES else application
        quickfix.DataDictionary.validate(parsed, transport, body)


@pytest.mark.parametrize("version", FILES)
def test_the_fields_of_a_group_are_in_the_dictionarys_order(played, version):
    """QuickFIX's C++ engine does not mind, but its Java one does."""
    groups = [("W", "268"), ("X", "268"), ("y", "146")]
    for message in played.received[version]:
        for count in (count for msg_type, count in groups if msg_type == message.msg_type):
            order = group_members(message["BeginString"], message.msg_type, count)
            for entry in message.group(count):
                tags = list(dict.fromkeys(tag for tag, _ in entry.pairs))
                assert tags == sorted(tags, key=order.index), message


@pytest.mark.parametrize("version", FILES)
def test_all_that_the_venue_sent_is_in_the_rules_of_engagement(played, version):
    received = played.received[version]
    assert {each for message in received for each in departures(version, message)} == set()


def test_the_journal_of_it_all_verifies(played):
    assert played.verified.returncode == 0, played.verified.stdout + played.verified.stderr
