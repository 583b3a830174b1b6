import { Plot } from "./plot.js";

const POLL_MS = 500;
// With no fresh answer for this long, nothing that was known is shown any more.
const STALE_MS = 3000;
const PRESS_TIMEOUT_MS = 6000;
const ANSWER_MS = 10000;

const SYMBOLS = { good: "✓", alarm: "!", warning: "!", notice: "•", unknown: "?" };
const ACTIVITIES = { still: "not moving", not_touching: "not using the walker" };
const CONFIRMATIONS = {
  cancel: "Thank you. The alarm is cancelled.",
  help: "The monitor has your call for help.",
  test: "The test alarm has started.",
};

const element = (id) => document.getElementById(id);
const words = (name) => name.replaceAll("_", " ");
const plot = new Plot(element("plot"));

let view = null;
let heardAt = { steady: -Infinity, wall: -Infinity };
let refusal = "";
// Binds the page to one monitor, in case another takes over its port.
let monitorKey = "";
let answerTimer = 0;
let audio = null;

async function request(path, method = "GET", timeoutMs = STALE_MS) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs);
  const headers = monitorKey ? { "X-Latentwalk-Monitor": monitorKey } : {};
  try {
    const response = await fetch(`api/${path}`, { method, headers, signal: abort.signal });
    return { status: response.status, body: await response.json() };
  } catch {
    return { status: 0, body: null };
  } finally {
    clearTimeout(timer);
  }
}

async function refresh() {
  const askedAt = { steady: performance.now(), wall: Date.now() };
  const { status, body } = await request("view");
  if (askedAt.steady < heardAt.steady) return;
  if (status === 200) [view, heardAt, monitorKey] = [body, askedAt, body.key];
  refusal = body?.error ?? "";
  render();
  if (status === 200) plot.update(view.path, (sensor) => request(`region?sensor=${encodeURIComponent(sensor)}`));
}

// A sleeping phone stops the steady clock but not the wall clock, so both must agree that the view is new.
const isFresh = () => Math.max(performance.now() - heardAt.steady, Date.now() - heardAt.wall) < STALE_MS;

const isWaiting = (output) => output.waiting_types.some((type) => ["fall", "help", "test_alarm"].includes(type));

// It says that a carer was told only once an output has delivered the alert.
function delivery(view) {
  const carers = view.outputs.filter((output) => output.reaches_carer);
  if (!carers.length) return "No carer is set up to be told. Call for help another way.";
  if (!carers.every(isWaiting)) return "The alert was sent. Waiting for a carer to answer.";
  const failing = carers.every((output) => output.trouble);
  return failing ? "The alert has not got through. Call for help another way." : "Sending the alert.";
}

// The tone, the headline and one sentence.
function banner(view) {
  const cause = view.cause === "help" ? "Help called" : "Fall detected";
  if (view.alarm === "countdown") return ["alarm", "Did you fall?", "Press “I\u00a0am\u00a0fine”, or help will be called."];
  if (view.alarm === "alerting") return ["alarm", `Alarm: ${cause.toLowerCase()}`, delivery(view)];
  if (view.alarm === "acknowledged") return ["alarm", "Help is coming", `${cause}. A carer has answered.`];
  if (view.alarm === "test") return ["notice", "Test alarm", "This is only a test. Press “I\u00a0am\u00a0fine” to end it."];
  if (view.state === "not_monitoring") {
    return ["warning", "Not monitoring", "A fall may go unnoticed. The Help button still works."];
  }
  if (view.still_down) return ["warning", "Not yet up", "“I\u00a0am\u00a0fine” was pressed, but getting up has not been seen."];
  if (view.muted) {
    const minutes = Math.max(Math.ceil(view.muted_s / 60), 1);
    return ["warning", "Alarms muted", `They come back on in ${minutes} min. The Help button still works.`];
  }
  if (view.state === "monitoring") return ["good", "Monitoring", "Watching for falls."];
  return ["warning", "Partly monitoring", "A sensor needs attention."];
}

function lostBanner() {
  const open = view && view.state === "alarm" ? " An alarm was open." : "";
  return ["unknown", "Not connected", `${refusal || "The monitor does not answer. It may not be running."}${open}`];
}

function warnings(view) {
  const failing = view.outputs.filter((output) => output.trouble && output.waiting);
  // During an alert the banner says this.
  const alone = view.alarm !== "alerting" && !view.outputs.some((output) => output.reaches_carer);
  return [
    alone ? "No carer is set up to be told of a fall." : "",
    failing.length ? `Messages are not getting through: ${failing.map((output) => output.name).join(", ")}.` : "",
    view.store_trouble ? "The monitor cannot save its records." : "",
  ].filter(Boolean).join(" ");
}

function sensorRow(sensor) {
  const name = sensor.name ? words(sensor.name) : "sensor";
  const working = sensor.sees_falls ? "working" : "working, but it cannot show a fall";
  const health = sensor.ok ? working : sensor.trouble_in_words;
  const battery = sensor.battery === null ? "" : `, battery ${Math.round(100 * sensor.battery)}%`;
  const advice = Object.values(sensor.faults).join(" ");
  const note = advice || sensor.limits.join(" ");
  return [`${name[0].toUpperCase()}${name.slice(1)}: ${health}${battery}`, note, !sensor.ok || advice !== ""];
}

function eventRow(event) {
  const when = new Date(event.at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  return [event.text, when, false];
}

// Text is replaced only when it changes, or a screen reader would read it out again.
function setText(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

function setRows(id, rows) {
  const list = element(id);
  if (list.dataset.rows === JSON.stringify(rows)) return;
  list.dataset.rows = JSON.stringify(rows);
  list.replaceChildren(
    ...rows.map(([text, note, bad]) => {
      const [row, small] = [document.createElement("li"), document.createElement("small")];
      small.textContent = note;
      row.append(text, small);
      row.classList.toggle("bad", bad);
      return row;
    }),
  );
}

function render() {
  const now = isFresh() ? view : null;
  const [tone, headline, detail] = now ? banner(now) : lostBanner();
  document.body.dataset.tone = tone;
  document.title = view ? `${headline} · ${view.monitor}` : headline;
  setText("symbol", SYMBOLS[tone]);
  setText("headline", headline);
  setText("detail", detail);
  setText("name", view?.monitor ?? "latentwalk");
  setText("warning", now ? warnings(now) : "");
  setText("activity", now?.activity ? (ACTIVITIES[now.activity] ?? words(now.activity)) : "unknown");
  setRows("sensors", now ? now.sensors.map(sensorRow) : [["Unknown", "", false]]);
  setRows("recent", view?.recent.length ? view.recent.map(eventRow) : [[now ? "None" : "Unknown", "", false]]);

  const counting = now?.alarm === "countdown";
  element("countdown").hidden = !counting;
  const leftS = counting ? Math.ceil(now.countdown_s) : 0;
  setText("countdown", `${leftS} ${leftS === 1 ? "second" : "seconds"} left`);
  element("carer").hidden = now?.state !== "alarm" || counting;
  element("acknowledge").hidden = now?.alarm !== "alerting";
  element("noted").hidden = !now?.sensor_alert || now.alarm !== "idle";
  element("mute").hidden = Boolean(now?.muted);
  element("unmute").hidden = !now?.muted;
  element("figure").hidden = !now?.path;
}

function answer(text, failed) {
  clearTimeout(answerTimer);
  element("answer").classList.toggle("failed", failed);
  setText("answer", text);
  if (!failed) answerTimer = setTimeout(() => setText("answer", ""), ANSWER_MS);
}

async function press(button) {
  answer("", false);
  const { status, body } = await request(`${button}${button.includes("?") ? "&" : "?"}by=page`, "POST", PRESS_TIMEOUT_MS);
  if (status === 200) answer(CONFIRMATIONS[button] ?? "", false);
  else if (status === 409) answer(body.error, false);
  else answer(`That did not get through. ${button === "help" ? "Call for help another way." : "Try again."}`, true);
  await refresh();
}

// A browser plays sound only after a press, so this is a button and not the default.
function toggleSound() {
  audio?.close();
  audio = audio ? null : new AudioContext();
  element("sound").setAttribute("aria-pressed", String(audio !== null));
  beep();
}

function beep() {
  if (!audio) return;
  // A low square wave: older ears lose the high notes first.
  const [tone, volume] = [new OscillatorNode(audio, { type: "square", frequency: 520 }), new GainNode(audio, { gain: 0.3 })];
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.3);
}

for (const button of document.querySelectorAll("[data-button]")) {
  button.addEventListener("click", () => press(button.dataset.button));
}
element("sound").addEventListener("click", toggleSound);
document.addEventListener("visibilitychange", render);
setInterval(render, 250);
setInterval(() => ["countdown", "alerting", "test"].includes(view?.alarm) && beep(), 1000);

for (;;) {
  await refresh().catch(console.error);
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
