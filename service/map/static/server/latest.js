// Keeps an answer up to date with a stream of edits, with one request in flight at a time.

const QUICK_MS = 300;
const PAUSE_MS = 200;

export class Latest {
  /** Resolves once the answer is that of the last edit. */
  settled = Promise.resolve();
  #isBusy = false;
  #isStale = false;
  #editedMs = 0;
  #startedMs = 0;
  #lastDurationMs = 0;
  #request = null;

  /** `ask(signal)` fetches and shows an answer, and never throws. */
  constructor(ask, onBusy) {
    this.ask = ask;
    this.onBusy = onBusy;
  }

  /** Quick answers follow a drag as it happens. A slow one is dropped, and waits for a pause. */
  refresh() {
    this.#isStale = true;
    this.#editedMs = performance.now();
    if (!this.#isBusy) this.settled = this.#catchUp();
    else if (Math.max(this.#lastDurationMs, this.#editedMs - this.#startedMs) > QUICK_MS)
      this.abandon();
  }

  abandon() {
    this.#request?.abort();
  }

  async #catchUp() {
    this.onBusy((this.#isBusy = true));
    try {
      while (this.#isStale) {
        if (this.#lastDurationMs > QUICK_MS) await this.#pauseInEdits();
        this.#isStale = false;
        this.#startedMs = performance.now();
        this.#request = new AbortController();
        await this.ask(this.#request.signal);
        this.#lastDurationMs = performance.now() - this.#startedMs;
      }
    } finally {
      this.onBusy((this.#isBusy = false));
    }
  }

  async #pauseInEdits() {
    while (performance.now() < this.#editedMs + PAUSE_MS) {
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS / 4));
    }
  }
}
