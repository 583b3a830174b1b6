import { Plot } from "./plot.js";
import { CAUSES, Link, PRESS_TIMEOUT_MS, beep, clockTime, dateAndTime, element, setRows, setText } from "./shared.js";

const POLL_MS = 500;
const ANSWER_MS = 10000;

const SYMBOLS = { good: "✓", alarm: "!", warning: "!", notice: "•", unknown: "?" };
const ACTIVITIES = { still: "not moving", down: "not seen to get up", not_touching: "not using the walker" };
const CONFIRMATIONS = {
  cancel: "Thank you. The alarm is cancelled.",
  help: "The monitor has your call for help.",
  test: "The test alarm has started.",
};

const words = (name) => name.replaceAll("_", " ");
const plot = new Plot(element("plot"));

const link = new Link();
let answerTimer = 0;
let audio = null;

async function refresh() {
  const isNew = await link.refresh();
  render();
  if (isNew) plot.update(link.view.path, (sensor) => link.request(`region?sensor=${encodeURIComponent(sensor)}`));
}

const isWaiting = (output) => output.waiting_types.some((type) => type in CAUSES || type === "test_alarm");

// It says that a carer was told only once an output has delivered the alert.
function delivery(view) {
  const carers = view.outputs.filter((output) => output.reaches_carer);
  if (!carers.length) return "No carer is set up to be told. Call for help another way.";
  const failing = carers.every((output) => output.trouble);
  if (!carers.every(isWaiting)) {
    return failing ? "The alert may not have reached anyone. Call for help another way." : "The alert was sent. Waiting for a carer to answer.";
  }
  return failing ? "The alert has not got through. Call for help another way." : "Sending the alert.";
}

// What happened and when, and whether the wearer is still down.
function incident(view) {
  const when = clockTime(view.cause_at, view.at);
  const what = view.cause === "long_lie" ? `No movement, noticed at ${when}` : `${CAUSES[view.cause]} at ${when}`;
  return view.still_down ? `${what}, still down` : what;
}

// The tone, the headline and one sentence.
function banner(view) {
  const question = view.cause === "long_lie" ? "Are you all right?" : "Did you fall?";
  if (view.alarm === "countdown") return ["alarm", question, "Press “I\u00a0am\u00a0fine”, or help will be called."];
  if (view.alarm === "alerting") return ["alarm", incident(view), delivery(view)];
  if (view.alarm === "acknowledged") return ["alarm", `${view.answered_by ?? "Help"} is coming`, `${incident(view)}.`];
  if (view.alarm === "test") return ["notice", "Test alarm", "This is only a test. Press “I\u00a0am\u00a0fine” to end it."];
  if (view.state === "not_monitoring") {
    const headline = view.not_worn_until ? `Not worn until ${clockTime(view.not_worn_until)}` : "Not monitoring";
    return ["warning", headline, "A fall may go unnoticed. The Help button still works."];
  }
  if (view.still_down) return ["warning", "Not yet up", "“I\u00a0am\u00a0fine” was pressed, but getting up has not been seen."];
  if (view.muted) {
    const minutes = Math.max(Math.ceil(view.muted_s / 60), 1);
    return ["warning", "Alarms muted", `They come back on in ${minutes} min. The Help button still works.`];
  }
  if (!view.reaches_carer) return ["warning", "Nobody can be told", "Watching for falls, but an alert would not reach a carer."];
  if (view.state !== "monitoring") return ["warning", "Partly monitoring", "A sensor needs attention."];
  if (!view.not_worn_until) return ["good", "Monitoring", "Watching for falls."];
  return ["notice", `Not worn until ${clockTime(view.not_worn_until)}`, "Falls are still detected while the sensor is on."];
}

function lostBanner() {
  const open = link.view?.state === "alarm" ? " An alarm was open." : "";
  return ["unknown", "Not connected", `${link.refusal || "The monitor does not answer. It may not be running."}${open}`];
}

function warnings(view) {
  const failing = view.outputs.filter((output) => output.trouble && (output.waiting || output.reaches_carer));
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

function buttonRow(button) {
  const advice = Object.values(button.faults).join(" ");
  const battery = button.battery === null ? "" : `, battery ${Math.round(100 * button.battery)}%`;
  const health = advice ? "needs attention" : button.battery === null ? "listening for it" : "working";
  return [`${button.name[0]?.toUpperCase()}${button.name.slice(1)}: ${health}${battery}`, advice, advice !== ""];
}

const eventRow = (event) => [event.text, dateAndTime(event.at), false];

function render() {
  const [view, now] = [link.view, link.fresh];
  const [tone, headline, detail] = now ? banner(now) : lostBanner();
  document.body.dataset.tone = tone;
  document.title = view ? `${headline} · ${view.monitor}` : headline;
  setText("symbol", SYMBOLS[tone]);
  setText("headline", headline);
  setText("detail", detail);
  setText("name", view?.wearer ?? view?.monitor ?? "latentwalk");
  setText("warning", now ? warnings(now) : "");
  setText("activity", now?.activity ? (ACTIVITIES[now.activity] ?? words(now.activity)) : "unknown");
  setRows("sensors", now ? [...now.sensors.map(sensorRow), ...now.buttons.map(buttonRow)] : [["Unknown", "", false]]);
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
  element("not-worn").hidden = Boolean(now?.not_worn_until);
  element("worn").hidden = !now?.not_worn_until;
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
  const { status, body } = await link.request(`${button}${button.includes("?") ? "&" : "?"}by=page`, "POST", PRESS_TIMEOUT_MS);
  if (status === 200) answer(CONFIRMATIONS[button] ?? "", false);
  else if (status === 409 || status === 400) answer(body.error, false);
  else answer(`That did not get through. ${button === "help" ? "Call for help another way." : "Try again."}`, true);
  await refresh();
}

// A browser plays sound only after a press, so this is a button and not the default.
function toggleSound() {
  audio?.close();
  audio = audio ? null : new AudioContext();
  element("sound").setAttribute("aria-pressed", String(audio !== null));
  if (audio) beep(audio);
}

for (const button of document.querySelectorAll("[data-button]")) {
  button.addEventListener("click", () => press(button.dataset.button));
}
element("not-worn").addEventListener("submit", (event) => {
  event.preventDefault();
  press(`not_worn?until=${encodeURIComponent(element("until").value)}`);
});
element("sound").addEventListener("click", toggleSound);
document.addEventListener("visibilitychange", render);
setInterval(render, 250);
setInterval(() => ["countdown", "alerting", "test"].includes(link.view?.alarm) && audio && beep(audio), 1000);

for (;;) {
  await refresh().catch(console.error);
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
