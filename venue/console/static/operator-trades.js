// The day's trades, and the positions that they add up to.

import { byId, setCells, setText, syncChildren, tableRow } from "./dom.js";
import { grouped, timeOfDay } from "./format.js";
import { actions } from "./operator-actions.js";
import { offer, withButtons } from "./operator-tables.js";

export function showTrades({ trades }, act) {
  byId("traded").hidden = !trades.length;
  byId("no-trades").hidden = trades.length > 0;
  syncChildren(byId("trades"), trades, {
    key: (trade) => `${trade.close_ms} ${trade.symbol}`,
    create: () => withButtons(tableRow("", "", "number", "number", ""), 1),
    update: (row, trade) => {
      const time = timeOfDay(trade.close_ms);
      setCells(row, time, trade.symbol, grouped(trade.price), grouped(trade.quantity));
      row.classList.toggle("busted", trade.busted);
      if (trade.busted) setText(row.lastChild, "Busted");
      else offer(row.querySelector("button"), actions.bust(trade), `${trade.symbol} ${time}`, act);
    },
  });
}

export function showPositions({ positions, more }) {
  byId("held").hidden = !positions.length;
  byId("positions-note").hidden = positions.length > 0 && !more;
  const note = more ? "There are more. `venue export positions` lists all." : "No firm has traded.";
  setText(byId("positions-note"), note);
  syncChildren(byId("positions"), positions, {
    key: (one) => `${one.firm} ${one.symbol}`,
    create: () => tableRow("", "", ...Array(4).fill("number")),
    update: (row, { firm, symbol, bought, sold, quantity, cash }) =>
      setCells(row, firm, symbol, ...[bought, sold, quantity, cash].map((one) => grouped(one))),
  });
}
