// What the monitor's page and the station's both do: ask, show text as text, and sound.

// With no fresh answer for this long, nothing that was known is shown as true any more.
export const STALE_MS = 3000;
export const PRESS_TIMEOUT_MS = 6000;
export const CAUSES = { fall: "Fall", help: "Help called", long_lie: "No movement" };

export const element = (id) => document.getElementById(id);

// Polls `api/view`, and knows whether its last answer can still be believed.
export class Link {
  view = null;
  refusal = "";
  #heardAt = { steady: -Infinity, wall: -Infinity };
  // Binds the page to one monitor, in case another takes over its port.
  #key = "";

  // A sleeping phone stops the steady clock but not the wall clock, so both must agree that the view is new.
  get fresh() {
    const ageMs = Math.max(performance.now() - this.#heardAt.steady, Date.now() - this.#heardAt.wall);
    return ageMs < STALE_MS ? this.view : null;
  }

  async request(path, method = "GET", timeoutMs = STALE_MS) {
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), timeoutMs);
    const headers = this.#key ? { "X-Latentwalk-Monitor": this.#key } : {};
    try {
      const response = await fetch(`api/${path}`, { method, headers, signal: abort.signal });
      return { status: response.status, body: await response.json() };
    } catch {
      return { status: 0, body: null };
    } finally {
      clearTimeout(timer);
    }
  }

  // True if it brought a new view.
  async refresh() {
    const askedAt = { steady: performance.now(), wall: Date.now() };
    const { status, body } = await this.request("view");
    if (askedAt.steady < this.#heardAt.steady) return false;
    if (status === 200) [this.view, this.#heardAt, this.#key] = [body, askedAt, body.key];
    this.refusal = body?.error ?? "";
    return status === 200;
  }
}

// Text is replaced only when it changes, or a screen reader would read it out again.
export function setText(target, text) {
  const node = typeof target === "string" ? element(target) : target;
  if (node.textContent !== text) node.textContent = text;
}

// Each row is its text, a note under it, and whether it is bad news.
export function setRows(id, rows) {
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

// The time on the monitor's own clock, as its messages give it. A day other than that of `now` is named.
export function clockTime(at, now) {
  const time = at?.slice(11, 16) || "an unknown time";
  if (!at || !now || Math.abs(new Date(at) - new Date(now)) < 18 * 3600e3) return time;
  return `${time} on ${new Date(`${at.slice(0, 10)}T12:00`).toLocaleDateString([], { day: "numeric", month: "short" })}`;
}

export const dateAndTime = (at) => new Date(at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export function beep(audio, frequency = 520) {
  // A low square wave: older ears lose the high notes first.
  const [tone, volume] = [new OscillatorNode(audio, { type: "square", frequency }), new GainNode(audio, { gain: 0.3 })];
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.3);
}
