// The live page. The monitor words every number, and this only puts them in place.
import { Chart } from "./charts.js";
import { follow } from "./follow.js";
import { say } from "./server.js";
import { button, byId, control, element } from "./words.js";

const SPAN_S = 90;
const WARD = "Bed,State,BP,HR,BRS,95% CI,Phase,Causal,Subject,Time,".split(",");
const TYPED = { marker: "Start a phase", note: "Add a note", subject: "New subject" };
const CUES = { valsalva: "Valsalva", breathing: "Deep breathing", standing: "Stand", tilt: "Tilt" };
const [traces, trend] = [new Chart(byId("traces")), new Chart(byId("trend"))];
const orders = [...byId("orders").querySelectorAll("button")];
const drawn = new Map();
let bed;

// What has not changed is left alone, so that a button stays under the finger.
function hasChanged(id, content) {
  const [before, now] = [drawn.get(id), JSON.stringify(content)];
  drawn.set(id, now);
  return before !== now;
}

/** @param {(item: any, at: number) => HTMLElement} make */
function fill(id, items, make = (item) => element("p", "", item)) {
  if (hasChanged(id, items)) byId(id).replaceChildren(...items.map(make));
}

function write(id, text) {
  if (hasChanged(id, text)) byId(id).textContent = text;
}

const row = (cells) => element("tr", "", ...cells.map((cell) => element("td", "", cell)));
const table = ({ rows, note }) =>
  element("div", "", element("table", "", ...rows.map(row)), element("p", "faint", note));

async function act(action, text = "") {
  const response = await fetch(`act?bed=${encodeURIComponent(bed?.name ?? "")}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ action, text, recording: bed?.recording, turn: bed?.plan?.turn }),
  }).catch(() => null);
  const refusal = response ? await response.text() : "The monitor did not get that.";
  say(response?.ok || action === "leave" ? "" : refusal);
  return response?.ok;
}

// The second click of a double click would otherwise be an order for the next step.
const order = (name) => (event) => event.detail > 1 || act(name);

async function enter(action) {
  const text = control("words").value;
  if (action === "subject" && text && !confirm(`Another person: the subject is now ${text}?`))
    return;
  if (await act(action, text)) control("words").value = "";
}

function show(frame) {
  bed = frame.bed;
  document.body.classList.toggle("watching", !frame.has_beats);
  document.body.classList.toggle("ended", frame.has_ended);
  document.title = frame.falls.length ? "PRESSURE FALL" : `baromon ${bed?.name ?? ""}`;
  write("label", frame.label);
  write("place", bed?.place ?? "Waiting for the bed.");
  write("asked", `Is it the same person on ${frame.asking.join(", ")} as before the break?`);
  fill("alarms", [...frame.falls, ...frame.problems]);
  byId("question").hidden = !frame.asking.length;
  byId("same").hidden = !frame.asking.includes(bed?.name);
  byId("ended").hidden = !frame.has_ended;
  byId("unitless").hidden = !frame.lacks_unit;
  byId("unsaved").hidden = frame.is_recorded;
  byId("beds").hidden = frame.ward.length < (bed ? 2 : 1);
  byId("bed").hidden = byId("visit").hidden = !bed;
  showWard(frame.ward);
  if (!bed) return;
  // From here on it stays with this bed, whichever others come and go.
  const name = encodeURIComponent(bed.name);
  if (!location.hash) location.replace(`#${name}`);
  byId("subject").setAttribute("href", `subject.html#${name}`);
  for (const id of ["report", "review"]) byId(id).setAttribute("href", `${id}?bed=${name}`);
  showEstimate();
  showVisit();
  return showCharts(frame.speed);
}

function showWard(rows) {
  const marked = [WARD, ...rows].map((cells) => [cells, cells[0] === bed?.name]);
  fill("ward", marked, ([cells, isOpen], at) =>
    Object.assign(row(cells), {
      className: at ? `${cells[1]} ${isOpen ? "open" : ""}` : "",
      onpointerdown: () => at && location.replace(`#${encodeURIComponent(cells[0])}`),
    }),
  );
}

function showEstimate() {
  byId("bed").className = `current ${bed.state}`;
  fill("vitals", bed.vitals, ([name, value, unit, change]) =>
    element("div", "", name, element("b", "", value), unit, change && ` Δ${change}`),
  );
  fill("state", [bed.state, bed.message], (text, at) => element(at ? "span" : "b", "", text));
  fill("warnings", bed.warnings);
  write("brs", bed.brs);
  fill("facts", bed.facts);
  fill("targets", bed.targets, ([name, progress, words]) => {
    const bar = Object.assign(element("progress"), { value: progress ?? 0 });
    return element("p", "", element("b", "", name), ` ${words}`, bar);
  });
  fill("phases", bed.phases, table);
  write("signal", bed.signal);
}

function showVisit() {
  const { plan, instruction } = bed;
  Object.assign(byId("plan"), { hidden: !plan, className: plan?.stage ?? "" });
  if (plan) {
    const kindOf = (at) => (at < plan.step ? "done" : at === plan.step ? "now" : "");
    const steps = plan.steps.map((name, at) => [name, kindOf(at)]);
    fill("steps", steps, ([name, kind]) => element("li", kind, name));
    write("step", plan.title);
    for (const id of ["status", "advice", "say"]) write(id, plan[id]);
    // Each keeps its place, so that none comes to lie where another was about to be pressed.
    for (const each of orders)
      if (hasChanged(each.name, plan.offers[each.name] ?? ""))
        each.textContent = plan.offers[each.name] ?? "";
  }
  byId("instruction").hidden = !instruction;
  const left = instruction?.left_s > 0 ? ` · ${Math.ceil(instruction.left_s)} s` : "";
  write("instruction", `${instruction?.words}${left}`);
  fill("attempts", bed.attempts, table);
  fill("notices", bed.notices, ([time, words, kind]) => element("p", kind, `${time} ${words}`));
}

async function showCharts(speed) {
  const lines = bed.traces;
  byId("traces").hidden = byId("legend").hidden = !lines;
  if (hasChanged("trend", bed.trend) || trend.isResized) {
    const from = bed.trend.x[0] ?? 0;
    const span = [from, Math.max(bed.trend.x.at(-1) ?? 0, from + 120)];
    await trend.draw(span, { brs: [bed.trend, { x: [from], y: [0] }] }, { brs: "BRS trend" });
  }
  if (!lines || !(hasChanged("traces", lines) || traces.isResized)) return;
  const stepS = lines.end_s - traces.span[1];
  await traces.draw([lines.end_s - SPAN_S, lines.end_s], { sbp: [lines.sbp], rr: [lines.rr] });
  traces.shade([
    ...lines.events_s.map(([from, to]) => ["event", from, to]),
    ...lines.rejected_s.map((time) => ["rejected", time, time]),
    ...bed.marks_s.map((time) => ["marker", time, time]),
  ]);
  if (speed && stepS > 0 && stepS < SPAN_S / 10) glide(stepS, speed);
}

// The new beats slide in from the right, in the time that they took.
function glide(stepS, speed) {
  const translate = [`${stepS / traces.secondsPerPixel}px`, "0px"];
  for (const part of traces.node.querySelectorAll(
    ".scatterlayer, .xaxislayer-above, .gridlayer .x, .bands div",
  )) {
    for (const each of part.getAnimations()) each.cancel();
    part.animate({ translate }, (1000 * stepS) / speed);
  }
}

fill("typed", Object.entries(TYPED), ([action, words]) => button(words, "", () => enter(action)));
fill("cues", Object.entries(CUES), ([kind, words]) => button(words, "", order(kind)));
for (const each of orders) each.onclick = order(each.name);
byId("same").onclick = () => act("same");
byId("leave").onclick = () => act("leave");
byId("end").onclick = () => confirm("End the run, and stop recording every bed?") && act("end");
byId("message").onclick = () => say("");
follow("frame", show, () => {
  document.title = "baromon: no monitor";
});
