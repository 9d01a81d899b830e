// Each trade's price as a line, and its quantity as a bar, over time.

import { horizontalGrid, label, scale, textWidth, ticks } from "./axes.js";
import { svg } from "./dom.js";
import { decimal, exact, grouped, least, most, timeOfDay } from "./format.js";

const FEWEST_INTERVALS = 20;
const VOLUME_SHARE = 0.3;
const TIME_LABEL_PX = 150;

export class HistoryChart {
  #element;
  #points = [];

  /** `onChoose` is given the close of the trade nearest a click. */
  constructor(element, onChoose) {
    this.#element = element;
    element.addEventListener("click", (event) => {
      const clicked = event.clientX - element.getBoundingClientRect().left;
      const distance = (point) => Math.abs(point.x - clicked);
      const [nearest] = this.#points.toSorted((one, other) => distance(one) - distance(other));
      if (nearest) onChoose(nearest.closeMs);
    });
  }

  draw(trades, market, chosenMs) {
    this.#points = [];
    this.#element.replaceChildren();
    if (!trades.length) return;

    const { width, height } = this.#element.getBoundingClientRect();
    const prices = trades.map((trade) => exact(trade.price));
    const quantities = trades.map((trade) => exact(trade.quantity));
    const tick = exact(market.tick_size);
    const range = [least(prices) - tick, most(prices) + tick];
    const marks = ticks(range, height / 28, market.tick_size);
    const largest = grouped(decimal(most(quantities), market.lot_size));
    const left = 34 + Math.max(...[largest, ...marks.map((mark) => mark.label)].map(textWidth));
    const plot = { left, right: width - 20, top: 8, bottom: height - 26 };
    const divide = plot.bottom - (plot.bottom - plot.top) * VOLUME_SHARE;

    const lastMs = trades.at(-1).close_ms;
    const firstMs = Math.min(trades[0].close_ms, lastMs - FEWEST_INTERVALS * market.interval_ms);
    const x = scale([firstMs, lastMs], plot.left, plot.right);
    const y = scale(range, divide - 10, plot.top);
    const barTop = scale([0n, most(quantities)], plot.bottom - 1, divide + 4);
    this.#points = trades.map(({ close_ms: closeMs }, index) => {
      return { closeMs, x: x(closeMs), y: y(prices[index]), top: barTop(quantities[index]) };
    });

    const barWidth = Math.max(1, Math.min((x(firstMs + market.interval_ms) - plot.left) * 0.7, 8));
    const bars = this.#points.map((point) => `M${point.x} ${plot.bottom}V${point.top}`).join("");
    const line = this.#points.map((point) => `H${point.x}V${point.y}`).join("");
    this.#element.append(
      ...horizontalGrid(marks, y, plot),
      label(largest, plot.left - 8, divide + 8, "end"),
      ...timeAxis(firstMs, lastMs, x, plot),
      svg("path", { class: "volumes", d: bars, "stroke-width": barWidth }),
      svg("path", { class: "prices", d: `M${this.#points[0].x} ${this.#points[0].y}${line}` }),
      ...this.#marker(chosenMs, x, plot),
    );
  }

  #marker(chosenMs, x, plot) {
    const point = this.#points.findLast((one) => one.closeMs <= (chosenMs ?? Infinity));
    if (!point) return [];
    const cx = chosenMs ? Math.min(x(chosenMs), plot.right) : point.x;
    const dot = svg("circle", { class: "crossing", cx, cy: point.y, r: 4.5 });
    if (!chosenMs) return [dot];
    return [svg("path", { class: "guide", d: `M${cx} ${plot.top}V${plot.bottom}` }), dot];
  }
}

function timeAxis(firstMs, lastMs, x, plot) {
  const gaps = Math.max(Math.floor((plot.right - plot.left) / TIME_LABEL_PX), 1);
  const gapMs = (lastMs - firstMs) / gaps;
  const labels = Array.from({ length: gaps + 1 }, (_, index) => {
    const timeMs = Math.round(firstMs + index * gapMs);
    const anchor = index === 0 ? "start" : index === gaps ? "end" : "middle";
    const text = timeOfDay(timeMs).slice(0, gapMs < 1000 ? 12 : 8);
    return label(text, x(timeMs), plot.bottom + 13, anchor);
  });
  return [
    svg("path", { class: "grid", d: `M${plot.left} ${plot.bottom}H${plot.right}` }),
    ...labels,
  ];
}
