// The tables and words that go with an auction's curves.

import { byId, html, setCells, setCurrent, setText, syncChildren, tableRow } from "./dom.js";
import { aligned, decimal, exact, grouped, sentence, sum, timeOfDay } from "./format.js";

const MAX_PRINTS = 60;
const MAX_AWAY_QUOTES = 2; // Of each side.

/** What happened in an auction, in a sentence. */
export function verdict(auction, market) {
  const { demand, supply, price, sweep } = auction;
  if (price) {
    const quantity = aligned(auction.quantity, market.lot_size);
    const traded = `${quantity} traded, all at ${grouped(price)}`;
    if (!sweep?.filled.length)
      return `${traded}. Shading shows what each side gained over its limits.`;
    const swept = decimal(sum(sweep.filled.map((fill) => exact(fill.quantity))), market.lot_size);
    return `${traded}. ${grouped(swept)} of it was ${sweep.side === "buy" ? "bought from" : "sold to"} away markets, which the dashed curve adds.`;
  }
  if (auction.obstacle) return `No trade: ${auction.obstacle}.`;
  if (!demand.length && !supply.length) return "No trade: there were no orders.";
  if (!demand.length || !supply.length)
    return `No trade: there were no ${demand.length ? "asks" : "bids"}.`;
  const [[bid], [ask]] = [demand[0], supply[0]];
  if (exact(bid) >= exact(ask))
    return "No trade: the orders that cross could not be filled on their terms.";
  return `No trade: the best bid, ${grouped(bid)}, was below the best ask, ${grouped(ask)}.`;
}

export function showTape(timeline, market, onChoose) {
  const { trades, auctions } = timeline;
  const chosenMs = timeline.isPaused ? timeline.current?.close_ms : undefined;
  const chosen = trades.findLastIndex((trade) => trade.close_ms <= chosenMs);
  // Stepping far back takes the tape along.
  const end = chosen >= 0 && chosen < trades.length - MAX_PRINTS ? chosen + 5 : trades.length;
  const prints = trades.map((trade, index) => ({ trade, before: trades[index - 1] }));
  const kept = new Set(auctions.map((auction) => auction.close_ms));
  byId("no-prints").hidden = trades.length > 0;
  syncChildren(byId("tape"), prints.slice(Math.max(end - MAX_PRINTS, 0), end).reverse(), {
    key: ({ trade }) => `${market.symbol} ${trade.close_ms}`,
    create: ({ trade }) => {
      const row = tableRow("", "number", "number");
      // The arrow keys reach every auction, so these need not lengthen the way through the page.
      const button = html(
        "button",
        { tabindex: -1, title: "Show this auction" },
        timeOfDay(trade.close_ms),
      );
      button.addEventListener("click", () => onChoose(trade.close_ms));
      row.cells[0].append(button);
      // Half a tick takes one more place. Unseen zeros keep the decimal points in a column.
      const [price, widest] = [
        grouped(trade.price),
        aligned(trade.price, decimal(exact(market.tick_size) / 2n)),
      ];
      row.cells[1].append(price, html("span", { class: "padding" }, widest.slice(price.length)));
      return setCells(row, undefined, undefined, aligned(trade.quantity, market.lot_size));
    },
    update: (row, { trade, before }) => {
      const change = before ? exact(trade.price) - exact(before.price) : 0n;
      row.cells[1].classList.toggle("up", change > 0n);
      row.cells[1].classList.toggle("down", change < 0n);
      row.querySelector("button").disabled = !kept.has(trade.close_ms);
      setCurrent(row, trade.close_ms === chosenMs);
    },
  });
}

/** Live, it shows the quotes now and the latest sweep; paused, those of the chosen auction. */
export function showAway(timeline, market) {
  const { isPaused, current } = timeline;
  const away = isPaused ? current?.away : market.away;
  byId("away").hidden = !market.away;
  if (!market.away) return;
  setText(byId("away-when"), isPaused ? "at this close" : "now");
  const isQuoted = away?.bids.length || away?.asks.length;
  setText(
    byId("away-obstacle"),
    away?.obstacle ? sentence(`no auction can trade: ${away.obstacle}`) : "",
  );
  const best = (quotes = []) => quotes.slice(0, MAX_AWAY_QUOTES);
  byId("away-quotes").replaceChildren(
    ...best(away?.asks)
      .reverse()
      .map((quote) => quoteRow(quote, "Ask", "supply", market)),
    ...best(away?.bids).map((quote) => quoteRow(quote, "Bid", "demand", market)),
    ...(isQuoted ? [] : [setCells(tableRow("muted"), "No quotes")]),
  );
  showSweep(isPaused ? current : timeline.auctions.findLast((auction) => auction.sweep), market);
}

function showSweep(auction, market) {
  const sweep = auction?.sweep;
  byId("sweep").hidden = !sweep;
  if (!sweep) return;
  const [verb, tone] = sweep.side === "buy" ? ["Bought", "demand"] : ["Sold", "supply"];
  byId("sweep-rows").replaceChildren(
    ...sweep.filled.map((fill) => quoteRow(fill, verb, tone, market)),
  );
  const total = (quotes) =>
    grouped(decimal(sum(quotes.map((one) => exact(one.quantity))), market.lot_size));
  const filled = `The sweep at ${timeOfDay(auction.close_ms)} filled ${total(sweep.filled)} of ${total(sweep.ordered)}.`;
  const through = sweep.traded_through ? " The auction traded through an away quote." : "";
  setText(byId("surplus"), `${filled} Surplus to share: ${grouped(sweep.surplus)}.${through}`);
}

function quoteRow(quote, word, tone, market) {
  const amounts = [grouped(quote.price), aligned(quote.quantity, market.lot_size)];
  return setCells(tableRow("", tone, "number", "number"), quote.market, word, ...amounts);
}
