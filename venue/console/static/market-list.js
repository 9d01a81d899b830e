// The markets to choose from.

import { byId, html, setCurrent, setText, syncChildren } from "./dom.js";
import { duration, grouped } from "./format.js";

const FEW_MARKETS = 8; // With more, there is a box to filter them.

export class MarketList {
  #markets = [];
  #chosen = null;

  constructor() {
    byId("market-filter").addEventListener("input", () => this.show(this.#markets, this.#chosen));
  }

  show(markets, chosen) {
    [this.#markets, this.#chosen] = [markets, chosen];
    const filter = byId("market-filter");
    filter.hidden = markets.length <= FEW_MARKETS && !filter.value;
    const wanted = filter.value.trim().toLowerCase();
    const matching = markets.filter((market) => market.symbol.toLowerCase().includes(wanted));
    byId("no-market").hidden = matching.length > 0 || !wanted;
    syncChildren(byId("market-list"), matching, {
      key: (market) => market.symbol,
      create: ({ symbol }) => {
        const href = `#${new URLSearchParams({ symbol })}`;
        return html("a", { href }, html("strong", {}, symbol), html("span", {}), html("small", {}));
      },
      update: (link, market) => {
        const [, price, state] = link.children;
        const isOpen = market.status === "open";
        setText(price, market.last_price ? grouped(market.last_price) : "–");
        setText(
          state,
          isOpen ? `every ${duration(market.interval_ms)}` : market.status.replace("_", "-"),
        );
        setCurrent(link, market.symbol === chosen);
      },
    });
  }
}
