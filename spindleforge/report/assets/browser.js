"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("browser-data").textContent);
const seconds = data.length / data.sfreq;
const WIDTH = 1110, LEFT = 84, RIGHT = WIDTH - 8;
const PANELS = [
  { key: "raw", label: "Raw", middle: 100, half: 90, least: 50 },
  { key: "sigma", label: "Sigma", middle: 264, half: 52, least: 25 },
];
const BARS_TOP = 332, BAR_STEP = 17;

const spaced = (word) => word.replaceAll("_", " ");
const fixed = (digits, unit = "") => (value) => Number(value).toFixed(digits) + unit;
const pad = (value) => String(Math.floor(value)).padStart(2, "0");
const clock = (t) => `${Math.floor(t / 3600)}:${pad((t / 60) % 60)}:${pad(t % 60)}`;
const FACTS = {
  outcome: spaced,
  onset: (t) => `${t.toFixed(2)} s (${clock(Math.max(t, 0))})`,
  stage: String,
  duration: fixed(2, " s"),
  frequency: fixed(1, " Hz"),
  sigma_amplitude: fixed(1, " µV"),
  broadband_amplitude: fixed(0, " µV"),
  relative_power: fixed(2),
  chirp: fixed(1, " Hz/s"),
  so_phase: fixed(0, "°"),
  score: fixed(2),
};
const ORDERS = ["onset", "sigma_amplitude", "duration", "frequency", "score"];

let channel, events, chosen, position;

function openChannel() {
  channel = data.channels[byId("channel").selectedIndex][1];
  const { columns, data: rows } = channel.events;
  events = rows.map((row, index) => ({
    ...Object.fromEntries(columns.map((name, i) => [name, row[i]])),
    index,
  }));
  for (const { key } of PANELS) {
    channel[key].levels ??= Int8Array.from(atob(channel[key].samples), (c) => c.charCodeAt(0));
  }
  for (const name of ["outcome", "stage"]) offerValues(name);
  offer("order", ORDERS.filter((name) => columns.includes(name)).map((name) => [spaced(name), name]));
  byId("sampled").textContent = events.length < channel.total
    ? `${events.length} of this channel's ${channel.total} events are included, evenly spaced.`
    : "";
  choose();
}

function offerValues(name) {
  const values = [...new Set(events.map((event) => event[name]))].filter(Boolean).sort();
  const count = (value) => events.filter((event) => event[name] === value).length;
  offer(name, [["all", ""], ...values.map((v) => [`${spaced(v)} (${count(v)})`, v])]);
  byId(name).parentElement.hidden = !values.length;
}

// Replace a menu's options, keeping the choice if it is still there.
function offer(id, options) {
  const menu = byId(id), before = menu.value;
  menu.replaceChildren(...options.map(([label, value]) => new Option(label, value, false, value === before)));
}

function choose() {
  const passes = (event, name) => ["", event[name]].includes(byId(name).value);
  const order = byId("order").value;
  chosen = events.filter((event) => passes(event, "outcome") && passes(event, "stage"));
  chosen.sort((a, b) => (a[order] ?? Infinity) - (b[order] ?? Infinity) || a.index - b.index);
  byId("slider").max = Math.max(chosen.length - 1, 0);
  show(0);
}

function show(wanted) {
  position = Math.max(Math.min(wanted, chosen.length - 1), 0);
  const event = chosen[position];
  byId("slider").value = position;
  byId("position").textContent = event ? `${position + 1} of ${chosen.length}` : "no events";
  // A button that was truly disabled would drop the focus, and with it the arrow keys.
  byId("previous").setAttribute("aria-disabled", position === 0);
  byId("next").setAttribute("aria-disabled", position >= chosen.length - 1);
  byId("browser").dataset.outcome = event?.outcome ?? "";
  byId("traces").replaceChildren();
  byId("facts").replaceChildren();
  if (event) {
    draw(event);
    describe(event);
  }
}

function shape(tag, attributes, words = "") {
  const svg = byId("traces");
  const element = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = words;
}

function draw(event) {
  const share = (time) => Math.min(Math.max((time - event.start) / seconds, 0), 1);
  const x = (time) => LEFT + (RIGHT - LEFT) * share(time);
  const box = (from, to) => ({ x: x(from), width: x(to) - x(from) });
  const bottom = BARS_TOP + BAR_STEP * channel.bars.length;
  byId("traces").setAttribute("viewBox", `0 0 ${WIDTH} ${bottom + 22}`);
  for (let t = Math.ceil(event.start); t < event.start + seconds; t++) {
    shape("line", { x1: x(t), x2: x(t), y1: 4, y2: bottom });
    const middle = Math.min(x(t), WIDTH - 26);
    shape("text", { x: middle, y: bottom + 16, "text-anchor": "middle" }, `${t} s`);
  }
  shape("rect", { class: "event", ...box(event.onset, event.onset + event.duration), y: 4, height: bottom - 4 });
  for (const panel of PANELS) drawTrace(panel, event.index);
  channel.bars.forEach(([name, spans], row) => {
    const y = BARS_TOP + BAR_STEP * row;
    shape("text", { x: 0, y: y + 8 }, name.length > 12 ? `${name.slice(0, 5)}…${name.slice(-6)}` : name);
    for (const [from, to] of spans.filter(([a, b]) => x(b) > x(a))) {
      shape("rect", { class: row ? "bar" : "detector", ...box(from, to), y, height: 8, rx: 3 });
    }
  });
}

// The scale only doubles, so that most events are drawn alike and can be compared by eye.
function drawTrace({ key, label, middle, half, least }, index) {
  const reach = channel[key].reach[index];
  const limit = least * 2 ** Math.max(Math.ceil(Math.log2(reach / least)), 0);
  const levels = channel[key].levels.subarray(index * data.length, (index + 1) * data.length);
  const steps = Array.from(levels, (level, i) => {
    if (level === data.gap) return "";
    const x = LEFT + ((RIGHT - LEFT) * i) / data.length;
    const y = middle - (half * (level / 127) * reach) / limit;
    return `${i && levels[i - 1] !== data.gap ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`;
  });
  for (const [sign, words] of [[-1, `${limit} µV`], [1, `−${limit} µV`]]) {
    const y = middle + sign * half;
    shape("line", { x1: LEFT, x2: RIGHT, y1: y, y2: y });
    shape("text", { x: LEFT - 8, y: y + 4, "text-anchor": "end" }, words);
  }
  shape("text", { x: 0, y: middle + 4 }, label);
  shape("path", { class: key, d: steps.join("") });
}

function describe(event) {
  for (const [name, format] of Object.entries(FACTS)) {
    if (event[name] == null) continue;
    const fact = byId("facts").appendChild(document.createElement("div"));
    fact.className = name;
    fact.appendChild(document.createElement("dt")).textContent = spaced(name).replace(/^so /, "slow-wave ");
    fact.appendChild(document.createElement("dd")).textContent = format(event[name]);
  }
}

offer("channel", data.channels.map(([label], i) => [label, i]));
byId("channel").addEventListener("change", openChannel);
for (const id of ["outcome", "stage", "order"]) byId(id).addEventListener("change", choose);
byId("previous").addEventListener("click", () => show(position - 1));
byId("next").addEventListener("click", () => show(position + 1));
byId("slider").addEventListener("input", ({ target }) => show(Number(target.value)));
byId("browser").addEventListener("keydown", (press) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[press.key];
  if (!step || press.target.tagName === "SELECT") return;
  press.preventDefault();
  show(position + step);
});
openChannel();
