// An auction's demand and supply, with price upward and quantity to the right.

import { horizontalGrid, label, scale, steady, tag, textWidth, ticks } from "./axes.js";
import { svg } from "./dom.js";
import { aligned, exact, grouped, least, most } from "./format.js";

const LEVELS_IN_VIEW = 12;
const LEVELS_SENT = 20; // A curve with this many may go on beyond its last.
const OUTLIER_FACTOR = 8n; // A level this many times further out than the last is left off.
const DEPTH_PER_TRADE = 4n; // Depth beyond this many times the quantity traded is left off.

export class CurvesChart {
  #element;
  #prices;
  #quantities;

  constructor(element) {
    this.#element = element;
  }

  clear() {
    this.#prices = this.#quantities = undefined;
    this.#element.replaceChildren();
  }

  draw(auction, market) {
    const [demand, supply] = [auction.demand.map(readLevel), auction.supply.map(readLevel)];
    const trade = auction.price && { price: exact(auction.price), total: exact(auction.quantity) };
    this.#frame(demand, supply, trade, market);

    const { width, height } = this.#element.getBoundingClientRect();
    const priceMarks = ticks(this.#prices, height / 36, market.tick_size);
    const left = 34 + Math.max(...priceMarks.map((mark) => textWidth(mark.label)));
    const plot = { left, right: width - 20, top: 14, bottom: height - 30 };
    const x = scale(this.#quantities, plot.left, plot.right);
    const y = scale(this.#prices, plot.bottom, plot.top);
    const view = { plot, x, y };
    const isClear = (mark) => !trade || Math.abs(y(mark.amount) - y(trade.price)) > 16;

    this.#element.replaceChildren(
      ...horizontalGrid(priceMarks.filter(isClear), y, plot),
      ...quantityAxis(ticks(this.#quantities, width / 100, market.lot_size), trade, view),
      clipped(plot, [
        ...awayLines(auction.away, view),
        ...sweptCurve(auction.sweep, demand, supply, trade, view),
        curve("demand", demand, trade, view),
        curve("supply", supply, trade, view),
      ]),
      ...curveName("Demand", demand, view),
      ...curveName("Supply", supply, view),
      ...(trade ? crossing(auction, trade, market, view) : []),
    );
  }

  #frame(demand, supply, trade, market) {
    const [low, high] = pricesOfInterest(demand, supply, trade);
    const margin = (high - low) / 24n + exact(market.tick_size) / 2n;
    const padded = (times) => [low - margin * times, high + margin * times];
    this.#prices = steady(this.#prices, padded(1n), padded(2n));

    const near = [...demand, ...supply].filter(({ price }) => low <= price && price <= high);
    let depth = most([exact(market.lot_size), ...near.map((level) => level.total)]);
    if (trade) depth = most([least([depth, trade.total * DEPTH_PER_TRADE]), trade.total]);
    this.#quantities = steady(this.#quantities, [0n, (depth * 21n) / 20n], [0n, (depth * 5n) / 4n]);
  }
}

function readLevel([price, quantity, total]) {
  return { price: exact(price), start: exact(total) - exact(quantity), total: exact(total) };
}

/** A range that holds the nearest levels, with the crossing or the spread in its middle. */
function pricesOfInterest(demand, supply, trade) {
  const anchors = trade ? [trade.price] : [demand[0], supply[0]].flatMap((one) => one?.price ?? []);
  const [low, high] = [least(anchors), most(anchors)];
  const distance = (price) => most([low - price, price - high, 0n]);
  const prices = [...new Set([...demand, ...supply].map((level) => level.price))]
    .sort((one, other) => Number(distance(one) - distance(other)))
    .slice(0, LEVELS_IN_VIEW);
  const outlier = prices.findIndex((price, index) => {
    const before = index >= 3 ? distance(prices[index - 1]) : 0n;
    return before > 0n && distance(price) > before * OUTLIER_FACTOR;
  });
  const reach = most([0n, ...(outlier < 0 ? prices : prices.slice(0, outlier)).map(distance)]);
  return [low - reach, high + reach];
}

function clipped({ left, right, top, bottom }, children) {
  const [width, height] = [Math.max(right - left, 0), Math.max(bottom - top, 0)];
  const viewBox = `${left} ${top} ${width} ${height}`;
  return svg("svg", { x: left, y: top, width, height, viewBox }, ...children);
}

function quantityAxis(marks, trade, { plot, x }) {
  const isClear = (mark) => !trade || Math.abs(x(mark.amount) - x(trade.total)) > 52;
  return [
    svg("path", { class: "grid", d: `M${plot.left} ${plot.top}V${plot.bottom}H${plot.right}` }),
    ...marks
      .filter(
        (mark) => isClear(mark) && x(mark.amount) + textWidth(mark.label) / 2 < plot.right + 14,
      )
      .map((mark) => label(mark.label, x(mark.amount), plot.bottom + 14, "middle")),
  ];
}

function isInView({ price }, { plot, y }) {
  return plot.top < y(price) && y(price) < plot.bottom;
}

function steps(levels, { x, y }) {
  const rest = levels.map((level) => `V${y(level.price)}H${x(level.total)}`).join("");
  return `M${x(levels[0].start)} ${y(levels[0].price)}${rest}`;
}

/** The shaded area is what the side gained by trading at the clearing price, not at its limits. */
function curve(side, levels, trade, view) {
  const group = svg("g", { class: side });
  if (!levels.length) return group;
  const { plot, x, y } = view;
  const accepts = ({ price }) => (side === "demand" ? price >= trade.price : price <= trade.price);
  const filled = trade ? levels.filter((level) => level.start < trade.total && accepts(level)) : [];
  if (filled.length) {
    const capped = filled.map((level) => ({ ...level, total: least([level.total, trade.total]) }));
    const d = `${steps(capped, view)}V${y(trade.price)}H${x(filled[0].start)}Z`;
    group.append(svg("path", { class: "area", d }));
  }
  const beyond = { demand: plot.bottom, supply: plot.top }[side];
  const ends = beyond && levels.length < LEVELS_SENT && isInView(levels.at(-1), view);
  const end = ends ? `V${beyond}` : "";
  group.append(svg("path", { class: "curve", d: steps(levels, view) + end }));
  return group;
}

/** The side that was swept, with the away fills added: this is the curve that the other crosses. */
function sweptCurve(sweep, demand, supply, trade, view) {
  if (!trade || !sweep?.filled.length) return [];
  const [own, direction] = sweep.side === "buy" ? [supply, 1] : [demand, -1];
  const parts = [
    ...own.map(({ price, start, total }) => [price, total - start]),
    ...sweep.filled.map((fill) => [exact(fill.price), exact(fill.quantity)]),
  ].sort(([one], [other]) => direction * Number(one - other));
  let total = own[0]?.start ?? 0n;
  const levels = parts.map(([price, quantity]) => ({
    price,
    start: total,
    total: (total += quantity),
  }));
  const used = levels.filter((level) => level.start <= trade.total);
  return used.length ? [curve("away", used, null, view)] : [];
}

/** Beside the last step in view, on the side away from the other curve. */
function curveName(name, levels, view) {
  const { plot, x, y } = view;
  const level = levels.findLast((one) => x(one.start) < plot.right - 60 && isInView(one, view));
  if (!level) return [];
  const end = Math.min(x(level.total), plot.right);
  const hasRoom = end < plot.right - 64;
  const rise = name === "Supply" ? -11 : 11;
  const className = `name ${name.toLowerCase()}`;
  if (!hasRoom) return [label(name, end - 6, y(level.price) + rise, "end", className)];
  // Where the curve ends, its name stands at the tip, clear of the crossing.
  const tip = name === "Supply" ? plot.top + 8 : plot.bottom - 12;
  const ends = level === levels.at(-1) && levels.length < LEVELS_SENT;
  return [label(name, end + 7, ends ? tip : y(level.price) + rise, "start", className)];
}

function awayLines(away, { plot, y }) {
  const best = [
    ["Away bid", away?.bids[0], 10],
    ["Away ask", away?.asks[0], -10],
  ];
  return best.flatMap(([name, quote, offset]) => {
    if (!quote) return [];
    const at = y(exact(quote.price));
    const line = svg("line", { x1: plot.left, x2: plot.right, y1: at, y2: at });
    return svg(
      "g",
      { class: "away" },
      line,
      label(name, plot.right - 6, at + offset, "end", "name"),
    );
  });
}

function crossing(auction, trade, market, { plot, x, y }) {
  const [cx, cy, price] = [x(trade.total), y(trade.price), grouped(auction.price)];
  return [
    svg("path", { class: "guide", d: `M${plot.left} ${cy}H${cx}V${plot.bottom}` }),
    svg("circle", { class: "crossing", cx, cy, r: 6 }),
    tag(price, Math.max(plot.left - 8 - textWidth(price) / 2, textWidth(price) / 2 + 7), cy),
    tag(aligned(auction.quantity, market.lot_size), cx, plot.bottom + 14),
  ];
}
