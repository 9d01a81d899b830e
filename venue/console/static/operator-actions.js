// What an operator can do, and the question that comes before each.

import { byId, setText } from "./dom.js";

const TOAST_MS = 6000;

const action = (verb, path, body, question, effect) => ({ verb, path, body, question, effect });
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
};

export function confirmed({ verb, question, effect }) {
  const dialog = byId("confirm");
  setText(byId("confirm-question"), question);
  setText(byId("confirm-effect"), effect);
  setText(byId("confirm-yes"), verb);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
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
