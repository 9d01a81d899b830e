"""All three commands, on a real venue that is still running."""

import json

from tests.support.venue import RunningVenue, session
from tests.venue.records.journals import output


def test_what_brokers_saw_is_what_the_records_say(tmp_path):
    sessions = [
        session("BUYER"),
        session("SELLER", fix_version="FIX.4.2"),
        session("COPY", "drop_copy", firm="BUYER"),
    ]
    with RunningVenue(tmp_path, sessions=sessions) as venue:
        with venue.client("BUYER") as buyer, venue.client("SELLER") as seller:
            bid = buyer.buy("ACME", 100, "10.01")
            buyer.expect("ExecutionReport", ClOrdID=bid, ExecType="New")
            seller.status(seller.sell("ACME", 60, "10.00"))
            fill = buyer.expect("ExecutionReport", LastQty=60)
            buyer.cancel(buyer.buy("NOPE", 1, "1"))
            buyer.sync()
            venue.ctl("cancel", firm="BUYER")
        head = venue.ctl("status")["head"]

        summary = json.loads(output("verify", venue.config_path, "--head", head, "--json"))
        assert (summary["orders"], summary["fills"], summary["reports"]) == (2, 2, 11)

        life = json.loads(output("audit", "order", venue.data_dir, fill["OrderID"], "--json"))
        assert [change["event"] for change in life] == ["accepted", "filled", "canceled"]
        auction = output("audit", "auction", venue.data_dir, "ACME", fill["TransactTime"])
        assert "60 traded at 10.01" in auction
        assert "cancel firm BUYER (by ctl)" in output("audit", "operator", venue.data_dir)
        assert output("export", "positions", venue.data_dir).splitlines()[1:] == [
            "ACME,firm,BUYER,60,0,60,0,-600.60",
            "ACME,firm,SELLER,0,60,-60,0,600.60",
        ]
