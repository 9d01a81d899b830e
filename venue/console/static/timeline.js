// One market's auctions and trades, and which auction the viewer is looking at.

const MAX_KEPT = 600;

export class Timeline {
  #live = { auctions: [], trades: [] };
  #paused = null; // A copy of #live, so that nothing scrolls away while it is being studied.
  #chosenMs = 0;
  tradesOnly = false;

  get isPaused() {
    return this.#paused !== null;
  }

  get trades() {
    return (this.#paused ?? this.#live).trades;
  }

  /** The auctions that can be stepped through, oldest first. */
  get auctions() {
    const { auctions } = this.#paused ?? this.#live;
    return this.tradesOnly ? auctions.filter((auction) => auction.price !== null) : auctions;
  }

  get position() {
    const { auctions } = this;
    if (!this.isPaused) return auctions.length - 1;
    return Math.max(
      auctions.findLastIndex((auction) => auction.close_ms <= this.#chosenMs),
      0,
    );
  }

  get current() {
    return this.auctions[this.position];
  }

  /** They may come in any order, and more than once. */
  add(auctions, trades = []) {
    const traded = auctions.filter((auction) => auction.price !== null);
    this.#live = {
      auctions: merged(this.#live.auctions, auctions),
      trades: merged(this.#live.trades, [...trades, ...traded]),
    };
  }

  /** Pause at the auction with this close, or the nearest before it. */
  show(closeMs) {
    this.#paused ??= this.#live;
    this.#chosenMs = closeMs;
  }

  moveTo(position) {
    const auction = this.auctions[position];
    if (auction) this.show(auction.close_ms);
  }

  togglePause() {
    if (this.isPaused) this.#paused = null;
    else this.moveTo(this.position);
  }
}

function merged(kept, added) {
  const byClose = new Map([...kept, ...added].map((item) => [item.close_ms, item]));
  return [...byClose.values()].sort((one, other) => one.close_ms - other.close_ms).slice(-MAX_KEPT);
}
