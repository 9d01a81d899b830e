// Joins the views to the venue's stream, and to the address after the #.

import { Feed, ask } from "./api.js";
import { byId, setChip, setCurrent, setText } from "./dom.js";
import { sentence } from "./format.js";
import { MarketList } from "./market-list.js";
import { MarketView } from "./market-view.js";
import { OperatorView } from "./operator-view.js";
import { remembered } from "./storage.js";

const bustsSeen = new Map();
const HISTORY_LIMIT = 300;

const list = new MarketList();
const marketView = new MarketView();
const operatorView = new OperatorView();
let venue = { comp_id: "Venue", markets: [] };
let symbol = null;

const feed = new Feed({
  opened() {
    showConnection("live");
    if (symbol) loadHistory(symbol);
  },
  async lost() {
    showConnection("lost", "the stream has stopped");
    try {
      showVenue(await ask("markets")); // The market that it followed may be gone.
    } catch (error) {
      if (document.body.dataset.connection === "lost") showConnection("lost", error.message);
    }
  },
  clock: ({ time_ms: timeMs }) => (marketView.clockOffsetMs = timeMs - Date.now()),
  markets: showVenue,
  market(market) {
    if (market.busts > (bustsSeen.get(market.symbol) ?? Infinity)) {
      marketView.reset(); // It shows a print that has been withdrawn.
      loadHistory(market.symbol);
    }
    bustsSeen.set(market.symbol, market.busts);
    marketView.describe(market);
    // The listing comes only once a second, and should not lag behind the figures beside it.
    venue.markets = venue.markets.map((one) => (one.symbol === market.symbol ? market : one));
    list.show(venue.markets, symbol);
  },
  auction: (auction) => marketView.add([auction]),
});

function showVenue(listing) {
  venue = listing;
  setText(byId("venue-name"), venue.comp_id);
  route();
}

function showConnection(state, cause) {
  document.body.dataset.connection = state;
  setChip(byId("connection"), state === "live" ? "connected" : "disconnected");
  byId("outage").hidden = state === "live";
  if (cause)
    setText(
      byId("outage"),
      `${sentence(cause)} This page is out of date, and keeps trying to reconnect.`,
    );
}

async function loadHistory(wanted) {
  const query = { symbol: wanted, limit: HISTORY_LIMIT };
  try {
    const [{ auctions }, { trades }] = await Promise.all([
      ask("auctions", { query }),
      ask("trades", { query }),
    ]);
    if (wanted === symbol) marketView.add(auctions, trades);
  } catch {
    // The stream fails too, says so, and brings this about again when it is back.
  }
}

function route() {
  const place = new URLSearchParams(location.hash.slice(1));
  const isOperating = place.get("view") === "operator";
  byId("markets-view").hidden = isOperating;
  setCurrent(byId("to-markets"), !isOperating);
  setCurrent(byId("to-operator"), isOperating);
  operatorView.setShown(isOperating);

  const symbols = venue.markets.map((market) => market.symbol);
  const chosen =
    [place.get("symbol"), symbol, symbols[0]].find((one) => symbols.includes(one)) ?? null;
  if (chosen !== symbol) {
    symbol = chosen;
    marketView.reset();
    feed.follow(symbol);
  }
  list.show(venue.markets, symbol);
  document.title = [isOperating ? "Operator" : symbol, venue.comp_id].filter(Boolean).join(" · ");
}

function setUpTheme() {
  const [theme, root] = [remembered("localStorage", "theme"), document.documentElement];
  root.dataset.theme = theme.get() ?? "";
  byId("theme").addEventListener("click", () => {
    const systemTheme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    root.dataset.theme = (root.dataset.theme || systemTheme) === "dark" ? "light" : "dark";
    theme.set(root.dataset.theme === systemTheme ? null : root.dataset.theme);
  });
}

setUpTheme();
window.addEventListener("hashchange", route);
route();
feed.follow(null);
