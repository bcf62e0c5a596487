// Receives the bridge's server-sent events, and reconnects when they stop.

import { Ups } from "./ups.js";

/** The bridge sends a message at least every 2 s. */
const TIMEOUT_MS = 6000;
const RETRY_MS = 1500;

export class SseClient {
  /** @type {Map<string, Summary>} */
  summaries = new Map();
  /** @type {Ups | undefined} */
  ups;
  /** @type {Message | undefined} */
  latest;
  isLost = false;

  #path = "";
  #receivedAt = 0;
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
      if (this.latest && Date.now() - this.#receivedAt > TIMEOUT_MS) this.#markLost();
    });
  }

  /** Whether the last message's values are still current. */
  get isLive() {
    return !this.isLost && !this.latest?.stalled;
  }

  /** @param {string} id The UPS to show in full, or nothing for the overview. */
  subscribe(id) {
    this.#path = id ? `page/feed/${id}` : "page/feed";
    this.#connect();
  }

  #connect() {
    this.#source?.close();
    this.#source = new EventSource(this.#path);
    let isFirst = true;
    this.#source.onmessage = (event) => {
      this.#receive(JSON.parse(event.data), isFirst);
      isFirst = false;
    };
    this.#source.onerror = () => this.#markLost();
    this.#setTimer(TIMEOUT_MS, () => this.#markLost());
  }

  /** @param {Message} message @param {boolean} isFirst */
  #receive(message, isFirst) {
    if (this.latest && this.latest.version !== message.version) return location.reload();
    if (isFirst) {
      this.summaries.clear();
      this.ups = message.detail?.about ? new Ups(message.detail.about, message.detail) : undefined;
    }
    for (const summary of message.summaries) this.summaries.set(summary.id, summary);
    if (message.detail) this.ups?.update(message.detail);
    this.latest = message;
    this.isLost = false;
    this.#receivedAt = Date.now();
    if (message.stalled) return this.#reconnectLater();
    this.#setTimer(TIMEOUT_MS, () => this.#markLost());
    this.#onChange();
  }

  #markLost() {
    this.isLost = true;
    this.#reconnectLater();
  }

  /** The first message of a new connection has the whole state, so it restores the values that are dropped here. */
  #reconnectLater() {
    this.#source?.close();
    this.ups?.forgetValues();
    this.#setTimer(RETRY_MS, () => this.#connect());
    this.#onChange();
  }

  /** @param {number} milliseconds @param {() => void} action */
  #setTimer(milliseconds, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, milliseconds);
  }
}
