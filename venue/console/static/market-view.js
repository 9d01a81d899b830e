// One market: its latest auction, or an earlier one that the viewer has stepped back to.

import { CurvesChart } from "./curves-chart.js";
import { byId, setChip, setText } from "./dom.js";
import { aligned, duration, grouped, timeOfDay } from "./format.js";
import { HistoryChart } from "./history-chart.js";
import { showAway, showTape, verdict } from "./panels.js";
import { Timeline } from "./timeline.js";

const RULES = { midpoint: "midpoint", last_trade: "last-trade", average: "average" };
const COUNTDOWN_FROM_MS = 2000; // A shorter interval is over before a countdown can be read.
const WITHOUT_AUCTIONS = {
  halted: "Auctions are halted",
  closed: "The market is closed",
  pre_open: "Collecting orders for the opening auction",
  extended: "Collecting orders after a large price move",
};

export class MarketView {
  clockOffsetMs = 0; // The venue's clock, less this browser's.
  #market = null;
  #timeline = new Timeline();
  #curves = new CurvesChart(byId("curves"));
  #choose = (closeMs) => this.#change((timeline) => timeline.show(closeMs));
  #history = new HistoryChart(byId("history"), this.#choose);
  #isDrawDue = false;

  constructor() {
    const step = (by) => this.#change((timeline) => timeline.moveTo(timeline.position + by));
    const togglePause = () => this.#change((timeline) => timeline.togglePause());
    byId("earlier").addEventListener("click", () => step(-1));
    byId("later").addEventListener("click", () => step(1));
    byId("pause").addEventListener("click", togglePause);
    byId("scrubber").addEventListener("input", ({ target }) => {
      this.#change((timeline) => timeline.moveTo(target.valueAsNumber));
    });
    byId("trades-only").addEventListener("change", () => this.#change(() => {}));
    const keys = { ArrowLeft: () => step(-1), ArrowRight: () => step(1), " ": togglePause };
    document.addEventListener("keydown", (event) => {
      if (!Object.hasOwn(keys, event.key) || !isShortcut(event)) return;
      event.preventDefault();
      keys[event.key]();
    });
    new ResizeObserver(() => this.#drawSoon()).observe(byId("market"));
    setInterval(() => this.#showNextClose(), 250);
  }

  /** Forget the market that was shown. */
  reset() {
    this.#market = null;
    this.#timeline = new Timeline();
    this.#curves.clear();
  }

  describe(market) {
    const former = this.#market;
    if (former && (former.tick_size !== market.tick_size || former.lot_size !== market.lot_size)) {
      this.reset();
    }
    this.#market = market;
    this.#drawSoon();
  }

  add(auctions, trades) {
    this.#timeline.add(auctions, trades);
    this.#drawSoon();
  }

  #change(action) {
    action(this.#timeline);
    this.#draw();
  }

  #drawSoon() {
    if (this.#isDrawDue) return;
    this.#isDrawDue = true;
    requestAnimationFrame(() => {
      this.#isDrawDue = false;
      this.#draw();
    });
  }

  #draw() {
    const [market, timeline] = [this.#market, this.#timeline];
    if (!market || byId("markets-view").hidden) return;
    timeline.tradesOnly = byId("trades-only").checked;
    byId("market").hidden = false;
    setText(byId("symbol"), market.symbol);
    setChip(byId("market-status"), market.status);
    const terms = `Every ${duration(market.interval_ms)} · ${RULES[market.price_rule]} rule`;
    setText(byId("market-terms"), `${terms} · tick ${market.tick_size} · lot ${market.lot_size}`);
    this.#showNextClose();
    this.#showAuction(timeline.current, market);
    this.#showTransport();
    this.#showHistory();
    showTape(timeline, market, this.#choose);
    showAway(timeline, market);
  }

  #showAuction(auction, market) {
    const timeline = this.#timeline;
    // Auctions that repeat the last are not sent. Only their time is.
    const isRepeating = !timeline.isPaused && !timeline.tradesOnly && !auction?.price;
    const closeMs = Math.max(auction?.close_ms ?? 0, isRepeating ? (market.last_close_ms ?? 0) : 0);
    setText(byId("price"), auction?.price ? grouped(auction.price) : closeMs ? "No trade" : "–");
    setText(byId("quantity"), auction?.price ? aligned(auction.quantity, market.lot_size) : "–");
    setText(byId("closed"), closeMs ? timeOfDay(closeMs) : "–");
    const summary = auction ? verdict(auction, market) : "";
    const last = isRepeating && timeline.trades.at(-1);
    const reminder = last
      ? ` The last trade was ${aligned(last.quantity, market.lot_size)} at ${grouped(last.price)}.`
      : "";
    setText(byId("verdict"), summary + reminder);
    byId("curves").setAttribute("aria-label", `Demand and supply. ${summary}`);

    const hasCurves = Boolean(auction?.demand.length || auction?.supply.length);
    byId("no-curves").hidden = hasCurves;
    if (hasCurves) return this.#curves.draw(auction, market);
    this.#curves.clear();
    const sealed = "Orders stay sealed until their auction closes. Its curves then appear here.";
    setText(byId("no-curves"), timeline.tradesOnly ? "No recent auction has traded." : sealed);
  }

  #showTransport() {
    const { auctions, position, isPaused, current } = this.#timeline;
    // Not `disabled`, which would drop the keyboard's focus at either end.
    byId("earlier").ariaDisabled = position <= 0;
    byId("later").ariaDisabled = position >= auctions.length - 1;
    const [pause, scrubber] = [byId("pause"), byId("scrubber")];
    pause.disabled = scrubber.disabled = !auctions.length && !isPaused;
    pause.classList.toggle("primary", isPaused);
    setText(pause, isPaused ? "Go live" : "Pause");
    scrubber.max = Math.max(auctions.length - 1, 0);
    scrubber.value = position;
    scrubber.ariaValueText = current ? timeOfDay(current.close_ms) : "";
  }

  #showHistory() {
    const { trades, isPaused, current } = this.#timeline;
    byId("no-history").hidden = trades.length > 0;
    byId("history").setAttribute("aria-label", `The last ${trades.length} trades, as in Prints.`);
    this.#history.draw(trades, this.#market, isPaused ? current?.close_ms : undefined);
  }

  #showNextClose() {
    if (!this.#market) return;
    const { status, interval_ms: intervalMs } = this.#market;
    const isCounting =
      intervalMs >= COUNTDOWN_FROM_MS && document.body.dataset.connection === "live";
    const seconds = Math.ceil(
      (intervalMs - ((Date.now() + this.clockOffsetMs) % intervalMs)) / 1000,
    );
    const countdown = isCounting ? `Next auction in ${grouped(seconds)} s` : "";
    setText(byId("next-close"), WITHOUT_AUCTIONS[status] ?? countdown);
  }
}

/** Whether a key is free, and not meant for the browser or for the control that has focus. */
function isShortcut(event) {
  if (byId("markets-view").hidden || event.altKey || event.ctrlKey || event.metaKey) return false;
  const keepers =
    event.key === " " ? "button, input:not([type=range])" : "input:not([type=checkbox])";
  return !event.target.matches(keepers);
}
