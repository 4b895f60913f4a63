// The WebSocket to the server; web/tab.py describes its messages.

const SILENT_MS = 2500; // after which a server that has hung counts as gone
const RETRY_MS = 1000;
export const GONE = "No connection to cardiout. Has it ended?";

/** @typedef {Record<string, any>} Data */

export class Link {
  /** @type {Map<number, (reply: Data) => void>} */
  #waiting = new Map();
  #asked = 0;
  #watchdog = 0;
  #socket;
  #hear;
  #lose;

  /** @param {(news: Data | ArrayBuffer) => void} hear @param {() => void} lose */
  constructor(hear, lose) {
    // The cookie holds the token now, and the address bar may be on a projector.
    history.replaceState(null, "", "/");
    this.#hear = hear;
    this.#lose = lose;
    this.#socket = this.#connect();
  }

  /** The reply has `refused` if it failed.
   * @param {string} action @param {Data} fields @returns {Promise<Data>} */
  ask(action, fields = {}) {
    if (this.#socket.readyState !== WebSocket.OPEN) return Promise.resolve({ refused: GONE });
    const id = ++this.#asked;
    this.#socket.send(JSON.stringify({ ...fields, do: action, id }));
    return new Promise((resolve) => this.#waiting.set(id, resolve));
  }

  #connect() {
    const socket = new WebSocket(`ws://${location.host}/socket`);
    socket.binaryType = "arraybuffer";
    socket.onmessage = ({ data }) =>
      this.#receive(typeof data === "string" ? JSON.parse(data) : data);
    socket.onclose = () => {
      for (const resolve of this.#waiting.values()) resolve({ refused: GONE });
      this.#waiting.clear();
      this.#lose();
      setTimeout(() => {
        this.#socket = this.#connect();
      }, RETRY_MS);
    };
    return socket;
  }

  /** @param {Data | ArrayBuffer} message */
  #receive(message) {
    clearTimeout(this.#watchdog);
    this.#watchdog = setTimeout(this.#lose, SILENT_MS);
    if (message instanceof ArrayBuffer || message.type !== "reply") {
      this.#socket.send('{"do":"next"}');
      this.#hear(message);
    } else {
      this.#waiting.get(message.id)?.(message);
      this.#waiting.delete(message.id);
    }
  }
}
