import { CAUSES, Link, PRESS_TIMEOUT_MS, beep, clockTime, dateAndTime, element, setRows, setText } from "./shared.js";

const POLL_MS = 500;
const ANSWER_MS = 10000;
// A card that has just moved may have slid under a finger that meant another.
const SETTLE_MS = 700;

const link = new Link();
const cards = new Map();
const audio = new AudioContext();
let answerTimer = 0;
let shown = null;

const count = (number, one, many) => `${number} ${number === 1 ? one : many}`;
const who = (row) => row.wearer || row.monitor;

function incident(row, now) {
  return `${CAUSES[row.cause] ?? "Alarm"} at ${clockTime(row.since, now)}${row.still_down ? ", still down" : ""}`;
}

// By condition: the tone, what is the matter, and a note.
const WORDS = {
  alerting: (row, now) => ["alarm", incident(row, now), "Nobody has answered."],
  countdown: (row, now) => ["alarm", incident(row, now), "They are being asked whether they are all right."],
  acknowledged: (row, now) => ["warning", incident(row, now), `${row.answered_by ?? "Someone"} is on the way.`],
  silent: (row, now) => [
    row.answered_by ? "warning" : "alarm",
    `Monitor silent since ${clockTime(row.since, now)}`,
    row.answered_by ? `${row.answered_by} is looking into it.` : "A fall would not be seen. Check on them.",
  ],
  still_down: () => ["warning", "Not yet up", "They pressed “I am fine”, but have not been seen to get up."],
  offline: () => ["warning", "Monitor offline", "It may be restarting."],
  not_monitoring: () => ["warning", "Not monitoring", "The sensor needs attention. A fall would not be seen."],
  unconfirmed: () => ["warning", "Resolved here, but the monitor still rings", "End the alarm at the monitor too."],
  unknown: () => ["unknown", "Unknown", "Nothing is being heard from this monitor."],
  muted: () => ["warning", "Alarms muted", ""],
  partly_monitoring: () => ["warning", "Partly monitoring", "One sensor needs attention."],
  test: () => ["notice", "Test alarm", ""],
  not_worn: (row) => ["notice", `Not worn until ${clockTime(row.not_worn_until)}`, ""],
  monitoring: () => ["good", "Monitoring", ""],
};

function banner(view) {
  if (!view) {
    return ["alarm", "NO CONNECTION TO THE STATION", link.refusal || "Alarms will not show here. Check on everyone."];
  }
  if (view.broker_trouble) {
    return ["alarm", "THE STATION HAS LOST ITS BROKER", `No alarm can reach this page. Check on everyone. The cause: ${view.broker_trouble}.`];
  }
  const rows = view.residents;
  const among = (...conditions) => rows.filter((row) => conditions.includes(row.condition));
  const names = (some) => some.slice(0, 6).map(who).join(", ") + (some.length > 6 ? ", and more" : "");
  const [alarms, silent] = [among("alerting", "countdown"), among("silent").filter((row) => row.sounds)];
  const unwell = rows.filter((row) => !["monitoring", "not_worn", "test"].includes(row.condition));
  if (alarms.length) return ["alarm", count(alarms.length, "alarm", "alarms"), names(alarms)];
  if (silent.length) return ["alarm", count(silent.length, "monitor is silent", "monitors are silent"), names(silent)];
  if (unwell.length) return ["warning", count(unwell.length, "resident needs attention", "residents need attention"), names(unwell)];
  if (!rows.length) return ["warning", "No monitor has been heard yet", "Start each with --mqtt and a name of its own."];
  const watched = among("monitoring").length;
  return [watched === rows.length ? "good" : "notice", "No alarms", `Monitoring ${watched} of ${count(rows.length, "resident", "residents")}.`];
}

function warnings(view) {
  const failing = view.outputs.filter((output) => output.trouble).map((output) => output.name);
  return [
    view.outputs.some((output) => output.reaches_carer) ? "" : "The station tells no phone, so someone must be near this page.",
    failing.length ? `Messages are not getting through: ${failing.join(", ")}.` : "",
    view.store_trouble ? "The station cannot save its records." : "",
  ].filter(Boolean).join(" ");
}

function newCard() {
  const card = element("resident").content.firstElementChild.cloneNode(true);
  for (const button of card.querySelectorAll("button")) button.addEventListener("click", () => press(card, button.dataset));
  return card;
}

function fill(card, row, now) {
  const [tone, condition, note] = WORDS[row.condition](row, now);
  const isOpen = ["alerting", "acknowledged"].includes(row.condition);
  const more = [
    isOpen && row.silent ? "The monitor has gone silent too." : "",
    row.unconfirmed && !row.silent ? "The monitor has not confirmed it." : "",
  ];
  // The topic is the one name that the broker vouches for, so it always shows.
  const where = who(row).toLowerCase().replaceAll(" ", "-") === row.key ? "" : row.key;
  const parts = { who: who(row), where, condition, note: [note, ...more].filter(Boolean).join(" ") };
  for (const [part, text] of Object.entries(parts)) setText(card.querySelector(`[data-part=${part}]`), text);
  const offered = { acknowledge: row.sounds || row.condition === "test", resolve: isOpen, retire: row.condition === "silent" };
  for (const button of card.querySelectorAll("button")) button.hidden = !offered[button.dataset.button];
  card.dataset.tone = tone;
}

// Cards stay the same elements, so that focus and a press under way outlive a refresh.
function showResidents(rows, now) {
  const list = element("residents");
  const keys = new Set(rows.map((row) => row.key));
  for (const [key, card] of cards) if (!keys.has(key) && cards.delete(key)) card.remove();
  rows.forEach((row, place) => {
    if (!cards.has(row.key)) cards.set(row.key, newCard());
    const card = cards.get(row.key);
    if (JSON.stringify(card.row) !== JSON.stringify(row)) fill(card, (card.row = row), now);
    if (list.children[place] !== card) list.insertBefore(card, list.children[place] ?? null);
    if (card.place !== undefined && card.place !== place) card.movedAt = performance.now();
    card.place = place;
  });
}

// An open alarm stays on the screen whatever is lost, but nobody is shown as well.
const withoutNews = (row) => (["alerting", "acknowledged", "countdown", "silent"].includes(row.condition) ? row : { ...row, condition: "unknown" });

function render() {
  const now = link.fresh;
  element("sound").hidden = audio.state === "running";
  if (now === shown && now) return;
  shown = now;
  const [tone, headline, detail] = link.view || link.refusal ? banner(now) : ["unknown", "Not connected", "Waiting for the station."];
  document.body.dataset.tone = tone;
  document.title = `${headline} · ${link.view?.station ?? "latentwalk"}`;
  setText("headline", headline);
  setText("detail", detail);
  setText("name", link.view?.station ?? "latentwalk station");
  setText("warning", now ? warnings(now) : "");
  if (!link.view) return;
  showResidents(now ? now.residents : link.view.residents.map(withoutNews), link.view.at);
  setRows("recent", link.view.recent.map((event) => [event.text, `${event.monitor}, ${dateAndTime(event.at)}`, false]));
}

function answer(text, failed) {
  clearTimeout(answerTimer);
  element("answer").classList.toggle("failed", failed);
  setText("answer", text);
  answerTimer = setTimeout(() => setText("answer", ""), ANSWER_MS);
}

async function press(card, { button, verdict = "" }) {
  const [row, by] = [card.row, element("by").value.trim()];
  if (!by) {
    element("by").focus();
    return answer("Type your name first, so that the others know who has answered.", true);
  }
  if (performance.now() - card.movedAt < SETTLE_MS) return answer("The list has just changed. Check the name, and press again.", true);
  if (button === "retire" && !confirm(`Stop watching ${who(row)}'s monitor for good?`)) return;
  const fields = new URLSearchParams({ monitor: row.key, alarm_id: row.alarm_id ?? "", by, verdict });
  const { status, body } = await link.request(`${button}?${fields}`, "POST", PRESS_TIMEOUT_MS);
  answer(status === 200 ? "" : (body?.error ?? "That did not get through. Try again."), status !== 200);
  await link.refresh();
  render();
}

function sound() {
  const view = link.fresh;
  if (audio.state !== "running" || !link.view) return;
  if (link.view.residents.some((row) => row.condition === "alerting")) beep(audio, 660);
  else if (!view || view.broker_trouble || view.residents.some((row) => row.sounds)) beep(audio, 440);
}

// A browser plays sound only after a press, so any press turns it on.
document.addEventListener("click", () => audio.resume().then(render));
element("sound").addEventListener("click", () => beep(audio));
element("by").value = sessionStorage.getItem("by") ?? "";
element("by").addEventListener("input", () => sessionStorage.setItem("by", element("by").value));
document.addEventListener("visibilitychange", render);
setInterval(render, 250);
setInterval(sound, 1000);

for (;;) {
  await link.refresh();
  render();
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
