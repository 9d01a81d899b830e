// The venue's API. Addresses are relative, so that a proxy can serve the page under any path.

const TIMEOUT_MS = 35_000;
const SILENCE_MS = 8000; // The stream sends the time every two seconds.
const RETRY_MS = 1500;

export class ApiError extends Error {
  /** The status is 0 if there was no answer. */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export async function ask(path, { query, token, body } = {}) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const options = { headers, signal: AbortSignal.timeout(TIMEOUT_MS) };
  if (body) {
    headers["Content-Type"] = "application/json";
    Object.assign(options, { method: "POST", body: JSON.stringify(body) });
  }
  let response, answer;
  try {
    response = await fetch(address(path, query), options);
    answer = await response.json();
  } catch {
    throw new ApiError(
      0,
      `the venue did not answer${body ? ", and may or may not have acted" : ""}`,
    );
  }
  if (!response.ok) throw new ApiError(response.status, answer.error);
  return answer;
}

function address(path, query) {
  return query ? `api/${path}?${new URLSearchParams(query)}` : `api/${path}`;
}

/**
 * The event stream, opened again whenever it fails or falls silent. `listeners` has a function for
 * each event, and `opened` and `lost`.
 */
export class Feed {
  #listeners;
  #symbol = null;
  #source;
  #timer;

  constructor(listeners) {
    this.#listeners = listeners;
    // A browser allows a host only six connections, so a tab out of sight gives up its own.
    document.addEventListener("visibilitychange", () => this.#open());
  }

  follow(symbol) {
    this.#symbol = symbol;
    this.#open();
  }

  #open() {
    this.#close();
    if (document.hidden) return;
    const source = new EventSource(address("events", this.#symbol && { symbol: this.#symbol }));
    this.#source = source;
    source.onopen = () => this.#listeners.opened();
    source.onerror = () => this.#lose();
    for (const name of ["clock", "markets", "market", "auction"]) {
      source.addEventListener(name, (event) => {
        this.#expectMore();
        this.#listeners[name](JSON.parse(event.data));
      });
    }
    this.#expectMore();
  }

  #expectMore() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#lose(), SILENCE_MS);
  }

  #lose() {
    this.#close();
    this.#timer = setTimeout(() => this.#open(), RETRY_MS);
    this.#listeners.lost();
  }

  #close() {
    clearTimeout(this.#timer);
    this.#source?.close();
  }
}
