// Plays a manual race's tones on this page. The host announces each half a second ahead, on its own
// clock, and the sound card is given the instant. It needs only views/race/tones.eta.
import { toast } from "./shell/toast.js";

/** Hz and seconds. The first three are RotorHazard's, which pilots know. */
const SOUNDS = {
  staging: [440, 0.1],
  start: [880, 0.7],
  time_up: [880, 0.7],
  abort: [180, 0.9],
};
/** As with the green, a start signal that is later than this is worse than none. */
const LATEST_MS = 250;
const SILENCE_MS = 2500;
const SYNC_MS = 20_000;
const SAMPLES = 5;
const CHOSEN = "racelink-tones";

const button = document.getElementById("tones");
const sounding = new Set();
let audio, stream, watchdog, syncTimer, offsetMs, isHeard;

function show() {
  const isReady = audio?.state === "running";
  const words = !stream
    ? "Sound off"
    : !isReady
    ? "Tap for sound"
    : isHeard && offsetMs !== undefined
    ? "Sound on"
    : "Sound: no contact";
  button.setAttribute("aria-pressed", !!stream && isReady);
  button.querySelector("span").textContent = words;
}

/** The quickest of a few answers is wrong by the least. */
async function readClock() {
  clearTimeout(syncTimer);
  let best;
  for (let sample = 0; sample < SAMPLES; sample++) {
    const askedAt = performance.now();
    const answer = await fetch("/racelink/api/race/clock", { cache: "no-store" }).catch(() => {});
    const tripMs = performance.now() - askedAt;
    if (!answer?.ok) break;
    const { now } = await answer.json();
    if (!(best?.tripMs <= tripMs)) best = { tripMs, offsetMs: now - askedAt - tripMs / 2 };
  }
  offsetMs = best?.offsetMs ?? offsetMs;
  clearTimeout(syncTimer);
  if (stream) syncTimer = setTimeout(readClock, best ? SYNC_MS : SILENCE_MS);
  show();
}

/** The sound card's time at which a sound must begin to be heard at `pageMs`. */
function audioTime(pageMs) {
  const { contextTime, performanceTime } = audio.getOutputTimestamp?.() ?? {};
  if (performanceTime) return contextTime + (pageMs - performanceTime) / 1000;
  return audio.currentTime + (pageMs - performance.now()) / 1000 - (audio.outputLatency ?? 0);
}

function sound(name, wantedAt) {
  const [frequency, seconds] = SOUNDS[name];
  const from = Math.max(wantedAt, audio.currentTime);
  const oscillator = new OscillatorNode(audio, { type: "square", frequency });
  const volume = new GainNode(audio, { gain: 0.5 });
  volume.gain.setTargetAtTime(0, from + seconds - 0.02, 0.005);
  oscillator.connect(volume).connect(audio.destination);
  oscillator.onended = () => sounding.delete(oscillator);
  oscillator.start(from);
  oscillator.stop(from + seconds);
  sounding.add(oscillator);
}

function silence() {
  for (const oscillator of sounding) oscillator.disconnect();
  sounding.clear();
}

function play({ name, at }) {
  if (name === "abort") silence();
  const pageMs = name === "abort" ? performance.now() : at - offsetMs;
  if (audio.state === "running" && performance.now() - pageMs < LATEST_MS) {
    sound(name, audioTime(pageMs));
  } else if (name === "start") {
    toast({ text: "The start tone was not played", tone: "bad", hint: "Only the lights gave it." });
  }
}

function expectBeat() {
  clearTimeout(watchdog);
  watchdog = setTimeout(listen, SILENCE_MS);
}

function hangUp() {
  stream?.close();
  clearTimeout(watchdog);
  clearTimeout(syncTimer);
  // A host that has restarted has another clock, and so has a tablet that has slept.
  stream = offsetMs = isHeard = undefined;
}

function listen() {
  hangUp();
  stream = new EventSource("/racelink/api/race/tones");
  stream.addEventListener("tone", ({ data }) => play(JSON.parse(data)));
  stream.addEventListener("beat", () => {
    if (!isHeard) void readClock();
    isHeard = true;
    expectBeat();
  });
  // The watchdog connects again.
  stream.onerror = () => {
    stream.close();
    isHeard = false;
    show();
  };
  expectBeat();
  show();
}

function turnOn() {
  // Without this, an iPad's mute switch silences the page.
  if (navigator.audioSession) navigator.audioSession.type = "playback";
  audio ??= new AudioContext();
  audio.onstatechange = show;
  sessionStorage.setItem(CHOSEN, "on");
  listen();
}

button.addEventListener("click", async () => {
  if (button.getAttribute("aria-pressed") === "true") {
    sessionStorage.removeItem(CHOSEN);
    hangUp();
    silence();
    return show();
  }
  if (!stream) turnOn();
  await audio.resume();
  sound("staging", 0);
});
// A browser keeps a freshly loaded page silent until it is touched.
document.addEventListener("click", ({ target }) => {
  if (stream && !button.contains(target)) void audio.resume();
}, { capture: true });
document.addEventListener("visibilitychange", () => stream && !document.hidden && listen());
if (sessionStorage.getItem(CHOSEN)) turnOn();
