// Follows the bridge by server-sent events, and notices when it can no longer be heard.

import { Ups } from "./ups.js";

/** The bridge says something every 2 s. */
const PATIENCE_MS = 6000;
const RETRY_MS = 1500;

export class Feed {
  /** @type {Map<string, Summary>} */
  summaries = new Map();
  /** @type {Ups | undefined} */
  ups;
  /** @type {Message | undefined} */
  latest;
  isLost = false;

  #path = "";
  #heardAt = 0;
  /** @type {EventSource | undefined} */
  #source;
  /** @type {number | undefined} */
  #timer;
  #onChange;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
    // A phone's timers stand still while it sleeps.
    document.addEventListener("visibilitychange", () => {
      if (this.latest && Date.now() - this.#heardAt > PATIENCE_MS) this.#lose();
    });
  }

  /** Whether what was heard last still holds. */
  get isLive() {
    return !this.isLost && !this.latest?.stalled;
  }

  /** @param {string} id The UPS to show in full, or nothing for the overview. */
  follow(id) {
    this.#path = id ? `page/feed/${id}` : "page/feed";
    this.#connect();
  }

  #connect() {
    this.#source?.close();
    this.#source = new EventSource(this.#path);
    let isFirst = true;
    this.#source.onmessage = (event) => {
      this.#hear(JSON.parse(event.data), isFirst);
      isFirst = false;
    };
    this.#source.onerror = () => this.#lose();
    this.#after(PATIENCE_MS, () => this.#lose());
  }

  /** @param {Message} message @param {boolean} isFirst */
  #hear(message, isFirst) {
    if (this.latest && this.latest.version !== message.version) return location.reload();
    if (isFirst) {
      this.summaries.clear();
      this.ups = message.detail?.about ? new Ups(message.detail.about, message.detail) : undefined;
    }
    for (const summary of message.summaries) this.summaries.set(summary.id, summary);
    if (message.detail) this.ups?.take(message.detail);
    this.latest = message;
    this.isLost = false;
    this.#heardAt = Date.now();
    if (message.stalled) return this.#startOver();
    this.#after(PATIENCE_MS, () => this.#lose());
    this.#onChange();
  }

  #lose() {
    this.isLost = true;
    this.#startOver();
  }

  /** A new connection starts with everything, so nothing that is forgotten here stays missing. */
  #startOver() {
    this.#source?.close();
    this.ups?.forgetValues();
    this.#after(RETRY_MS, () => this.#connect());
    this.#onChange();
  }

  /** @param {number} milliseconds @param {() => void} action */
  #after(milliseconds, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, milliseconds);
  }
}
