"""Everything that differs between the FIX versions that the venue speaks."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from fix import tags
from fix.encoding import encode, tag_of


@dataclass(frozen=True, eq=False)
class Version:
    name: str
    begin_string: str
    password_tag: str
    appl_ver_id: str | None = None  # What DefaultApplVerID(1137) must be on the Logon.
    # Standard tags that this version's messages cannot carry.
    lacks: frozenset[str] = frozenset()
    # Tag -> value -> what this version says instead, for values that it predates.
    substitutes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # What follows ExecID(17) on an ordinary report, on a status report and on a bust.
    new_transaction: str = ""
    status_transaction: str = ""
    cancel_transaction: str = ""
    # ExecType(150) of a fill and of a status report. None: it repeats OrdStatus(39).
    trade_exec_type: str | None = "F"
    status_exec_type: str | None = "I"
    replaced_status: str = "0"  # OrdStatus(39) when an unfilled order has been replaced.
    # The MDEntryType(269) of an auction's quantity. None: the version has no such entry.
    volume_entry_type: str | None = "B"
    # The ExecInst(18) of an intermarket sweep order. None: the version has no such value.
    sweep_instruction: str | None = None
    match_id_tag: str = tag_of("TrdMatchID")  # For the id that an auction's fills share.
    has_at_the_close: bool = True  # TimeInForce(59)=7.
    midpoint_peg: str = encode(ExecInst="M")

    def encode(self, **fields: object) -> str:
        """Those of the fields that this version has, with values that it knows."""
        known = {
            name: self.substitutes.get(tag, {}).get(str(value), value)
            for name, value in fields.items()
            if (tag := tag_of(name)) not in self.lacks
        }
        return encode(**known)


FIX_50SP2 = Version(
    name="FIX.5.0SP2",
    begin_string="FIXT.1.1",
    password_tag=tags.PASSWORD,
    appl_ver_id="9",
    sweep_instruction="f",
    midpoint_peg=encode(PegPriceType=2),
)

FIX_44 = Version(
    name="FIX.4.4",
    begin_string="FIX.4.4",
    password_tag=tags.PASSWORD,
    match_id_tag=tag_of("SecondaryExecID"),
    lacks=frozenset({tags.LAST_UPDATE_TIME, tags.MIN_PRICE_INCREMENT, tags.MASS_ACTION_REPORT_ID}),
    substitutes={
        tags.ORD_REJ_REASON: {"16": "99", "18": "99"},
        tags.CXL_REJ_REASON: {"8": "99", "18": "99"},
        tags.SIDE: {"H": "7"},
    },
)

FIX_42 = replace(
    FIX_44,
    name="FIX.4.2",
    begin_string="FIX.4.2",
    password_tag=tags.RAW_DATA,
    lacks=FIX_44.lacks | {tags.NO_PARTY_IDS, tags.COPY_MSG_INDICATOR},
    substitutes={
        tags.ORD_REJ_REASON: dict.fromkeys(("11", "13", "16", "18", "99"), "0"),
        tags.CXL_REJ_REASON: dict.fromkeys(("6", "8", "18", "99"), "2"),
        tags.SIDE: dict.fromkeys("ABCDEFGH", "7"),
        tags.SECURITY_TRADING_STATUS: {"21": "14"},
    },
    new_transaction=encode(ExecTransType=0),
    status_transaction=encode(ExecTransType=3),
    cancel_transaction=encode(ExecTransType=1),
    match_id_tag=tag_of("SecondaryOrderID"),
    has_at_the_close=False,
    trade_exec_type=None,
    status_exec_type=None,
    replaced_status="5",
    volume_entry_type=None,
)

VERSIONS = {version.name: version for version in (FIX_42, FIX_44, FIX_50SP2)}
