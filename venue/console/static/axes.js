// What both charts are made of: exact scales, round ticks and labels.

import { svg } from "./dom.js";
import { decimal, exact, grouped, most } from "./format.js";

const CHARACTER_PX = 7;
const FAR_OUTSIDE_PX = 10_000;

export const textWidth = (text) => text.length * CHARACTER_PX;

/** A function from a BigInt amount to a pixel. */
export function scale([low, high], fromPx, toPx) {
  return (amount) => {
    const pixel = fromPx + (Number(amount - low) / Number(high - low)) * (toPx - fromPx);
    return Math.max(-FAR_OUTSIDE_PX, Math.min(pixel, FAR_OUTSIDE_PX));
  };
}

/** Round amounts in the range, at most about `count` of them, and no closer than `step`. */
export function ticks([low, high], count, step) {
  const gap = roundGap(most([(high - low) / BigInt(Math.max(Math.floor(count), 2)), exact(step)]));
  const marks = [];
  for (let amount = ((most([low, 0n]) + gap - 1n) / gap) * gap; amount <= high; amount += gap) {
    marks.push({ amount, label: grouped(decimal(amount, step)) });
  }
  return marks;
}

function roundGap(atLeast) {
  for (let power = 1n; ; power *= 10n) {
    const gap = [1n, 2n, 5n].map((digit) => digit * power).find((one) => one >= atLeast);
    if (gap) return gap;
  }
}

/** The former range if the wanted one still fills it well, so that an axis seldom jumps. */
export function steady(former, [low, high], roomier) {
  const fits = former && former[0] <= low && high <= former[1];
  return fits && (high - low) * 2n >= former[1] - former[0] ? former : roomier;
}

export function label(text, x, y, anchor, className = "") {
  return svg("text", { x, y, "text-anchor": anchor, class: className }, text);
}

/** Grid lines across the plot, each with its label on the left. */
export function horizontalGrid(marks, y, { left, right }) {
  return marks.flatMap((mark) => [
    svg("path", { class: "grid", d: `M${left} ${y(mark.amount)}H${right}` }),
    label(mark.label, left - 8, y(mark.amount), "end"),
  ]);
}

/** A label on a solid ground, centred on a point. */
export function tag(text, x, y) {
  const width = textWidth(text) + 10;
  const ground = svg("rect", { x: x - width / 2, y: y - 10, width, height: 20, rx: 4 });
  return svg("g", { class: "tag" }, ground, label(text, x, y, "middle"));
}
