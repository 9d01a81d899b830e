// The operator's tables. `act` is called with one of `actions` when a button is pressed.

import { byId, html, setCells, setChip, setText, syncChildren, tableRow } from "./dom.js";
import { fromWire, grouped, timeOfDay, words } from "./format.js";
import { actions } from "./operator-actions.js";

const MAX_REJECTS = 100;

let former = null; // The status before this one, for rates.

export function clearTables() {
  former = null;
  for (const body of byId("operator").querySelectorAll("tbody")) syncChildren(body, [], {});
  byId("orders").replaceChildren();
  byId("found").hidden = true;
  setText(byId("orders-note"), "Leave the id empty to list open orders.");
}

export function showStatus(status, act) {
  const { markets, sessions, error_account: errors } = status;
  const online = `${sessions.filter((one) => one.online).length} of ${sessions.length} sessions online`;
  const journal = `${grouped(status.position)} journal records`;
  setText(
    byId("operator-summary"),
    `${online} · ${journal} · ${grouped(status.skipped_closes)} closes skipped`,
  );
  const held = errors.map(
    (one) => `${grouped(one.quantity)} ${one.symbol} (cash ${grouped(one.cash)})`,
  );
  byId("error-account").hidden = !held.length;
  setText(byId("error-account"), `The error account holds ${held.join(", ")}.`);

  showProofs(status.proofs);

  const traders = sessions.filter((session) => session.role === "order_entry");
  showMarkets(markets, act);
  showFirms(traders, status.killed_firms, act);
  showSessions(status, act);
  showAwayLinks(status.away);
  showChoices(
    byId("search-session"),
    "Any session",
    traders.map((one) => one.session),
  );
  showChoices(
    byId("search-symbol"),
    "Any market",
    markets.map((one) => one.symbol),
  );
  former = status;
}

function showProofs(log) {
  byId("proofs").hidden = !log;
  if (!log) return;
  const final = log.quorum ? `${grouped(log.final)} final` : "no witnesses";
  const failing = log.witnesses.filter((one) => one.problem);
  const problems = [log.problem, ...failing.map((one) => `${one.name}: ${one.problem}`)];
  const summary = `Signed log: ${grouped(log.entries)} auctions, ${final}`;
  setText(byId("proofs"), [summary, ...problems.filter(Boolean)].join(" · "));
}

function showMarkets(markets, act) {
  syncChildren(byId("operator-markets"), markets, {
    key: (market) => market.symbol,
    create: () => withButtons(withChip(tableRow("", "", "number", "number", "")), 3),
    update: (row, { symbol, status, halted, last_price: last, reference_price: reference }) => {
      setCells(row, symbol, undefined, grouped(last ?? "–"), grouped(reference ?? "–"));
      setChip(row.querySelector(".chip"), status);
      const [first, second, third] = row.querySelectorAll("button");
      offer(
        first,
        (halted ?? status === "halted") ? actions.resume(symbol) : actions.halt(symbol),
        symbol,
        act,
      );
      offer(second, actions.cancelAll({ symbol }, `in ${symbol}`), symbol, act);
      offer(third, actions.reference(symbol), symbol, act);
    },
  });
}

function showFirms(traders, killed, act) {
  const open = new Map();
  for (const { firm, open_orders: count } of traders) open.set(firm, (open.get(firm) ?? 0) + count);
  syncChildren(byId("firms"), [...open], {
    key: ([firm]) => firm,
    create: () => withButtons(withChip(tableRow("", "", "number", "")), 2),
    update: (row, [firm, count]) => {
      const isKilled = killed.includes(firm);
      setCells(row, firm, undefined, grouped(count));
      setChip(row.querySelector(".chip"), isKilled ? "killed" : "trading");
      const [first, second] = row.querySelectorAll("button");
      offer(first, isKilled ? actions.unkill(firm) : actions.kill(firm), firm, act);
      offer(second, actions.cancelAll({ firm }, `of ${firm}`), firm, act);
    },
  });
}

export function withButtons(row, count) {
  const buttons = Array.from({ length: count }, () => html("button", {}));
  row.lastChild.append(html("div", { class: "actions" }, ...buttons));
  return row;
}

function withChip(row) {
  row.cells[1].append(html("span", { class: "chip" }));
  return row;
}

export function offer(button, action, subject, act) {
  setText(button, action.verb);
  button.ariaLabel = `${action.verb}: ${subject}`;
  button.classList.toggle("danger", ["halt", "kill", "bust"].includes(action.path));
  button.onclick = () => act(action);
}

function showSessions(status, act) {
  const before = new Map(former?.sessions.map((session) => [session.session, session]));
  const seconds = (status.time_ms - former?.time_ms) / 1000;
  const rate = (session, count) => {
    const perSecond = (session[count] - before.get(session.session)?.[count]) / seconds;
    return Number.isFinite(perSecond) && perSecond >= 0 ? grouped(Math.round(perSecond)) : "–";
  };
  syncChildren(byId("sessions"), status.sessions, {
    key: (session) => session.session,
    create: () =>
      withButtons(withChip(tableRow("", "", "", "", "muted", ...Array(5).fill("number"), "")), 1),
    update: (row, one) => {
      setChip(row.querySelector(".chip"), one.online ? "online" : "offline");
      setCells(
        row,
        one.session,
        undefined,
        words(one.role),
        one.fix_version,
        one.peer ?? "–",
        grouped(one.next_in),
        grouped(one.next_out),
        rate(one, "received"),
        rate(one, "sent"),
        one.role === "order_entry" ? grouped(one.open_orders) : "–",
      );
      const action = (one.online ? actions.disconnect : actions.sequence)(one.session);
      offer(row.querySelector("button"), action, one.session, act);
    },
  });
}

function showAwayLinks(links) {
  byId("operator-away").hidden = !links.length;
  syncChildren(byId("away-links"), links, {
    key: (link) => `${link.venue} ${link.symbol}`,
    create: () => withChip(tableRow("", "", "", "number", "number", "typed")),
    update: (row, { venue, symbol, bid, ask, problem, warning, left_out: isLeftOut }) => {
      setChip(row.querySelector(".chip"), isLeftOut ? "left_out" : problem ? "stale" : "live");
      setCells(
        row,
        venue,
        undefined,
        symbol,
        grouped(bid ?? "–"),
        grouped(ask ?? "–"),
        fromWire([problem, warning].filter(Boolean).join("; ")),
      );
    },
  });
}

function showChoices(select, any, names) {
  syncChildren(select, ["", ...names], {
    key: (name) => name,
    create: (name) => html("option", { value: name }, name || any),
  });
}

export function showRejects({ counts, recent }) {
  const total = Object.values(counts).reduce((one, other) => one + other, 0);
  const numbered = recent
    .slice(0, MAX_REJECTS)
    .map((one, age) => ({ ...one, number: total - age }));
  byId("rejected").hidden = !recent.length;
  byId("no-rejects").hidden = recent.length > 0;
  syncChildren(byId("rejects"), numbered, {
    key: (one) => `${one.number} ${one.time_ms}`,
    create: (one) =>
      setCells(
        tableRow("", "", "typed", "", "typed"),
        timeOfDay(one.time_ms),
        one.session,
        fromWire(one.request_id),
        words(one.reason),
        fromWire(one.text),
      ),
  });
}

export function showOrders({ orders, more }, search, act) {
  byId("found").hidden = !orders.length;
  byId("orders").replaceChildren(...orders.map((order) => orderRow(order, act)));
  const none = search.id
    ? "No order matches. A finished order is found by its ClOrdID, until the day ends."
    : "No open order matches.";
  const some = `${orders.length} found${more ? ", and there are more. Narrow the search" : ""}.`;
  setText(byId("orders-note"), orders.length ? some : none);
}

function orderRow(order, act) {
  const row = tableRow(
    "",
    "typed",
    "",
    order.side === "buy" ? "demand" : "supply",
    "",
    ...Array(4).fill("number"),
    "",
    "number",
  );
  const amounts = [order.price, order.quantity, order.filled, order.average_price];
  setCells(
    row,
    order.order_id,
    fromWire(order.client_id),
    order.symbol,
    words(order.side),
    `${order.type}, ${order.time_in_force}`,
    ...amounts.map((one) => (one ? grouped(one) : "–")),
    order.status,
  );
  if (order.status === "open") {
    const button = row.lastChild.appendChild(html("button", {}));
    offer(button, actions.cancel(order.order_id), order.order_id, act);
  }
  return row;
}
