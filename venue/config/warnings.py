"""What a valid config allows, but its author probably did not mean."""

import os
from collections.abc import Iterator
from pathlib import Path

from venue.config.address import Address
from venue.config.away import AwayVenueConfig
from venue.config.venue import VenueConfig


def missing_here(config: VenueConfig) -> Iterator[str]:
    """The secrets and key files that this machine lacks."""
    for variable in config.secret_variables():
        if not os.environ.get(variable):
            yield f"{variable} is unset or empty; `venue run` needs the secret that it holds"
    for file in dict.fromkeys(_key_files(config)):
        if not os.access(file, os.R_OK) or file.is_dir():
            yield f"{file} cannot be read; `venue run` needs it"


def warnings(config: VenueConfig) -> Iterator[str]:
    trading = {session.firm for session in config.sessions if session.role == "order_entry"}
    for session in config.sessions:
        if session.role == "drop_copy" and session.firm not in trading:
            yield f"{session.comp_id} will copy nothing; set its `firm` to one that enters orders"
        if session.firm_was_null:
            yield f"{session.comp_id} has `firm: null`, so it is a firm of its own; remove the key"
    if config.proofs and not config.console:
        yield "the log of `proofs` is served on the console's address; add `console`"
    limited = [one.name for one in config.firms if one.max_order_notional or one.max_gross_exposure]
    unpriced = [market.symbol for market in config.markets if market.reference_price is None]
    if limited and unpriced:
        yield (
            f"the limits of {', '.join(limited)} can undervalue a sell in {', '.join(unpriced)} "
            "until there is a trade or a bid; set `reference_price`"
        )
    exposed = (one for part in config.parts() for one in _unencrypted_secrets(part))
    for secret, address, fix in dict.fromkeys(exposed):
        if not address.is_loopback:
            yield f"{secret} would cross the network to {address} with no TLS; {fix}"


def _unencrypted_secrets(config: VenueConfig) -> Iterator[tuple[str, Address, str]]:
    if not config.tls and any(session.password_env for session in config.sessions):
        yield "brokers' passwords", config.listen, "add a `tls` section"
    if config.console and config.console.token_env:
        yield "the operator's token", config.console.listen, "put a TLS proxy in front"
    if (journal := config.journal) and not journal.tls:
        for server in journal.servers if journal.password_env or journal.token_env else ():
            yield "the NATS password", Address.parse(server.partition("://")[2]), "use tls://"
    for away in _away_venues(config):
        secret, fix, feed = f"the password at {away.comp_id}", "give it `tls`", away.market_data
        if not away.tls and away.password_env:
            yield secret, away.address, fix
        if not away.tls and (away.password_env or feed.password_env):
            yield secret, feed.address or away.address, fix


def _key_files(config: VenueConfig) -> Iterator[Path]:
    journal, away = config.journal, _away_venues(config)
    for section in (config.tls, journal, journal and journal.tls, *(venue.tls for venue in away)):
        settings = vars(section).values() if section else ()
        yield from (setting for setting in settings if isinstance(setting, Path))
    if config.proofs:
        yield config.proofs.key


def _away_venues(config: VenueConfig) -> Iterator[AwayVenueConfig]:
    return (venue for market in config.markets if market.away for venue in market.away.venues)
