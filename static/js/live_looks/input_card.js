const API = "/racelink/api/live";
const TIMEOUT_MS = 2000;
const NEEDS_LOCALHOST =
  "A browser allows this only on the host's own computer, at 127.0.0.1, or over HTTPS.";

async function post(path, body) {
  const response = await fetch(`${API}/${path}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
    keepalive: path === "stop",
  }).catch(() => {
    throw new Error("No connection to RaceLink");
  });
  const answer = await response.json();
  if (!answer.ok) throw new Error(answer.error);
  return answer;
}

/** Asks the browser for a microphone or a window. */
export function capture(method, constraints) {
  if (!navigator.mediaDevices?.[method]) throw new Error(NEEDS_LOCALHOST);
  return navigator.mediaDevices[method](constraints);
}

/** The card of one input. It sends what its source reads, one request at a time. */
export class InputCard {
  #running;

  constructor(input) {
    this.input = input;
    this.element = document.getElementById(input);
    this.stopButton = this.element.querySelector("[data-stop]");
    this.stopButton.addEventListener("click", () => this.stop());
    addEventListener("pagehide", () => this.stop());
  }

  onPress(name, act) {
    this.element.querySelector(`[data-start=${name}]`).addEventListener("click", act);
  }

  /** `open` gives `read`, which may give nothing, and `close`. */
  async start(open) {
    try {
      const source = await open();
      this.#end();
      const ticker = new Worker(new URL("ticker.js", import.meta.url));
      const running = this.#running = { source, ticker };
      ticker.onmessage = () => this.#tick(running);
      this.stopButton.disabled = false;
    } catch (error) {
      this.#say(`Could not start: ${error.message}`, true);
    }
  }

  async stop() {
    const running = this.#end();
    if (!running) return;
    this.#say("Stopped.");
    await running.sending;
    // If this is lost, the host notices the silence.
    if (!this.#running) await post("stop", { input: this.input }).catch(() => {});
  }

  #end() {
    const running = this.#running;
    this.#running = undefined;
    running?.ticker.terminate();
    running?.source.close();
    this.stopButton.disabled = true;
    return running;
  }

  #tick(running) {
    const frame = running.source.read();
    if (!frame) return this.#say("Paused.");
    // A frame that cannot be sent now is dropped, but not its beat.
    running.beat ||= frame.beat;
    if (running.sending) return;
    const body = running.beat ? { ...frame, beat: true } : frame;
    running.beat = false;
    const say = (...words) => running === this.#running && this.#say(...words);
    running.sending = post(this.input, body).then(
      ({ showing }) => say(showing ? "Sending." : "Sending, but no light shows a live look."),
      (error) => say(`Not sent: ${error.message}`, true),
    ).finally(() => running.sending = undefined);
  }

  #say(text, isBad = false) {
    const status = this.element.querySelector("[role=status]");
    if (status.textContent === text) return;
    status.textContent = text;
    status.className = isBad ? "small toned bad" : "hint";
  }
}
