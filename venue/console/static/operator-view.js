// Signing in, keeping the operator's tables fresh, and carrying out actions.

import { ApiError, ask } from "./api.js";
import { byId, labelColumns, setText } from "./dom.js";
import { sentence } from "./format.js";
import { actions, confirmed, toast } from "./operator-actions.js";
import { clearTables, showOrders, showRejects, showStatus } from "./operator-tables.js";
import { showPositions, showTrades } from "./operator-trades.js";
import { remembered } from "./storage.js";

const POLL_MS = 1000;
const [UNAUTHORIZED, FORBIDDEN, OFF] = [401, 403, 404];
const WRONG_TOKEN = "That is not the operator's token.";

export class OperatorView {
  #token = remembered("sessionStorage", "token");
  #isShown = false;
  #timer;
  #refreshCount = 0;
  #search = null;
  #act = (action) => this.#carryOut(action);

  constructor() {
    byId("sign-in").addEventListener("submit", (event) => {
      event.preventDefault();
      const token = byId("token").value.trim();
      byId("token").value = "";
      if (!/^[!-~]+$/.test(token)) return this.#signOut(WRONG_TOKEN);
      this.#token.set(token);
      this.#refresh();
    });
    byId("confirm-back").addEventListener("click", () => byId("confirm").close());
    for (const table of byId("operator").querySelectorAll("table")) labelColumns(table);
    byId("sign-out").addEventListener("click", () => this.#signOut(""));
    byId("halt-all").addEventListener("click", () => this.#act(actions.halt()));
    byId("resume-all").addEventListener("click", () => this.#act(actions.resume()));
    byId("order-search").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#search = Object.fromEntries(new FormData(event.target));
      this.#findOrders();
    });
  }

  setShown(isShown) {
    if (isShown === this.#isShown) return;
    this.#isShown = isShown;
    byId("operator-view").hidden = !isShown;
    clearTimeout(this.#timer);
    if (isShown) this.#refresh();
  }

  #ask(path, options) {
    return ask(`operator/${path}`, { ...options, token: this.#token.get() });
  }

  /** Without a token it still asks, to learn whether the view is on. */
  async #refresh() {
    clearTimeout(this.#timer);
    const count = ++this.#refreshCount;
    const isWanted = () => count === this.#refreshCount && this.#isShown;
    try {
      const status = await this.#ask("status");
      const rejects = await this.#ask("rejects");
      const trades = await this.#ask("trades");
      const positions = await this.#ask("positions");
      if (!isWanted()) return;
      byId("sign-in").hidden = true;
      byId("operator").hidden = false;
      showStatus(status, this.#act);
      showRejects(rejects);
      showTrades(trades, this.#act);
      showPositions(positions);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (!isWanted()) return;
      byId("token-entry").hidden = error.status === OFF;
      if (error.status === UNAUTHORIZED) return this.#signOut(this.#token.get() ? WRONG_TOKEN : "");
      if (error.status === FORBIDDEN || error.status === OFF)
        return this.#signOut(sentence(error.message));
      setText(byId("sign-in-problem"), sentence(error.message));
    }
    this.#timer = setTimeout(() => this.#refresh(), POLL_MS);
  }

  #signOut(problem) {
    clearTimeout(this.#timer);
    this.#refreshCount += 1;
    this.#token.set(null);
    this.#search = null;
    clearTables();
    byId("operator").hidden = true;
    byId("sign-in").hidden = false;
    setText(byId("sign-in-problem"), problem);
    byId("token").focus();
  }

  async #findOrders() {
    const query = this.#search;
    try {
      const found = await this.#ask("orders", { query });
      if (query === this.#search) showOrders(found, query, this.#act);
    } catch (error) {
      setText(byId("orders-note"), sentence(error.message));
    }
  }

  async #carryOut(action) {
    const body = await confirmed(action);
    if (!body) return;
    try {
      toast((await this.#ask(action.path, { body })).result);
    } catch (error) {
      toast(sentence(error.message), { failed: true });
    }
    this.#refresh();
    if (this.#search) this.#findOrders();
  }
}
