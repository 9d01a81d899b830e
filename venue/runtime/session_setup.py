"""From the config's `sessions` to FIX sessions, their terms, and who may log on to them."""

from collections.abc import Mapping
from datetime import UTC, datetime, time, timedelta
from functools import partial
from itertools import count

from fix.versions import VERSIONS
from sessions.acceptor.admission import Admission
from sessions.acceptor.server import Acceptor
from sessions.scheduler import SessionScheduler
from sessions.session import Session, SessionTerms
from venue.config import SessionConfig, VenueConfig
from venue.runtime import calendar


def open_session(scheduler: SessionScheduler, own_id: str, config: SessionConfig) -> Session:
    """The caller sets its `application`, and then calls `configure_sessions`."""
    stores_reports = config.role != "market_data"
    version = VERSIONS[config.fix_version]
    return scheduler.add(SessionTerms(own_id, config.comp_id, version, stores_reports))


def configure_sessions(
    config: VenueConfig, sessions: Mapping[str, Session], acceptor: Acceptor
) -> None:
    """Admit the config's sessions on its terms, and log out any that it no longer has."""
    former, acceptor.admissions = acceptor.admissions, {}
    for wanted in config.sessions:
        session = sessions[wanted.comp_id]
        terms = session.terms
        terms.max_messages_per_second = wanted.max_messages_per_second
        terms.ignore_tags, terms.omit_tags = wanted.ignore_tags, wanted.omit_tags
        terms.may_reset = wanted.sequence_reset != "never"
        is_scheduled = wanted.sequence_reset in ("daily", "weekly")
        terms.next_reset_ms = partial(next_reset_ms, config, wanted) if is_scheduled else None
        session.follow_reset_schedule()
        credentials = wanted.password(), wanted.client_certificate, wanted.allow_from
        acceptor.admissions[wanted.comp_id] = Admission(session, *credentials)
    for name in former.keys() - acceptor.admissions.keys():
        former[name].session.expel("this session has been removed from the venue")


def next_reset_ms(venue: VenueConfig, session: SessionConfig, after_ms: int) -> int:
    """A daily session with no time of its own follows the venue's day."""
    if session.sequence_reset == "daily" and session.reset_time is None:
        return calendar.day_around(venue, after_ms)[1]
    zone = session.reset_time_zone or UTC
    today = datetime.fromtimestamp(after_ms // 1000, zone).date()
    days = (today + timedelta(days=ahead) for ahead in count())
    resets_ms = (
        int(datetime.combine(day, session.reset_time or time(), zone).timestamp()) * 1000
        for day in days
        if session.reset_day in (None, day.weekday())
    )
    return next(reset_ms for reset_ms in resets_ms if reset_ms > after_ms)
