// What an operator can do, and the question that comes before each.

import { byId, html, setText } from "./dom.js";
import { grouped, timeOfDay } from "./format.js";

const TOAST_MS = 6000;

/** `inputs` gives a label to each further field of the body, which the operator types. */
function action(verb, path, body, question, effect, inputs = {}) {
  return { verb, path, body, question, effect, inputs };
}

const markets = (symbol) => (symbol ? { symbol } : { all: true });

export const actions = {
  halt: (symbol) =>
    action(
      "Halt",
      "halt",
      markets(symbol),
      `Halt ${symbol ?? "every market"}?`,
      "Auctions stop. Orders and cancels are still taken.",
    ),
  resume: (symbol) =>
    action(
      "Resume",
      "resume",
      markets(symbol),
      `Resume ${symbol ?? "every market"}?`,
      "The next auction clears everything that came in during the halt.",
    ),
  cancelAll: (body, whose) =>
    action(
      "Cancel orders",
      "cancel",
      body,
      `Cancel every open order ${whose}?`,
      "This cannot be undone. New orders are still taken.",
    ),
  cancel: (orderId) =>
    action(
      "Cancel order",
      "cancel",
      { order_id: orderId },
      `Cancel order ${orderId}?`,
      "This cannot be undone. Its broker gets a report.",
    ),
  kill: (firm) =>
    action(
      "Kill",
      "kill",
      { firm },
      `Stop ${firm} from trading?`,
      "All its open orders are canceled, and its new ones refused until you restore it.",
    ),
  unkill: (firm) =>
    action(
      "Restore",
      "unkill",
      { firm },
      `Let ${firm} trade again?`,
      "The orders that were canceled stay canceled.",
    ),
  reference: (symbol) =>
    action(
      "Set reference",
      "reference",
      { symbol },
      `Set the reference price of ${symbol}?`,
      "The price collar and the volatility guard move with it. Open orders keep their prices.",
      { price: "Price" },
    ),
  bust: ({ symbol, close_ms: closeMs, quantity, price }) =>
    action(
      "Bust",
      "bust",
      { symbol, close_ms: closeMs },
      `Bust ${grouped(quantity)} ${symbol} at ${grouped(price)}, of ${timeOfDay(closeMs)}?`,
      "Every fill of that auction is canceled, and the print withdrawn. This cannot be undone.",
    ),
  disconnect: (session) =>
    action(
      "Disconnect",
      "disconnect",
      { session },
      `Log ${session} out?`,
      "It can log on again. Its orders stay, unless it has cancel on disconnect.",
    ),
  sequence: (session) =>
    action(
      "Set numbers",
      "sequence",
      { session },
      `Set the sequence numbers of ${session}?`,
      "A number that you leave empty stays as it is.",
      { next_in: "Next in", next_out: "Next out" },
    ),
};

/** The body to send, or false if the operator goes back. */
export function confirmed({ verb, body, question, effect, inputs }) {
  const dialog = byId("confirm");
  setText(byId("confirm-question"), question);
  setText(byId("confirm-effect"), effect);
  setText(byId("confirm-yes"), verb);
  byId("confirm-inputs").replaceChildren(
    ...Object.entries(inputs).map(([name, label]) =>
      html("label", {}, label, html("input", { name, type: "text", inputmode: "decimal" })),
    ),
  );
  const typed = () => [...new FormData(dialog.querySelector("form"))].filter(([, text]) => text);
  const answer = () => dialog.returnValue === "yes" && { ...body, ...Object.fromEntries(typed()) };
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(answer()), { once: true });
  });
}

let toastTimer;

export function toast(text, { failed = false } = {}) {
  const element = byId("toast");
  element.classList.toggle("failed", failed);
  setText(element, text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => setText(element, ""), failed ? 3 * TOAST_MS : TOAST_MS);
}
