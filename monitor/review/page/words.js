// Text for the page. It is only ever set as text, never as HTML.

// These flags find no fault with the beat itself.
const SET_ASIDE = new Set([
  "cut_out",
  "duplicate",
  "manoeuvre",
  "irregular_rhythm",
  "fixed_rate",
  "demand_pacing",
  "resampled",
  "not_human",
  "flat_pressure",
]);

export const byId = (id) => document.getElementById(id);
export const isRejected = (beat) => Boolean(beat.flag) && !SET_ASIDE.has(beat.flag);
export const nameOf = (mark) => mark.label ?? (mark.cue ? `${mark.cue} (guided)` : "(end of phase)");

export function element(tag, className = "", ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

export function clock(time, digits = 0) {
  const size = Number(Math.abs(time > 1e8 ? time % 86400 : time).toFixed(digits));
  const [hours, minutes] = [Math.floor(size / 3600), Math.floor(size / 60) % 60];
  const seconds = (size % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  const start = hours ? `${hours}:${String(minutes).padStart(2, "0")}` : minutes;
  return `${time < 0 ? "-" : ""}${start}:${seconds}`;
}

export function aboutBeat(beat) {
  if (!beat) return "Click a beat to choose it.";
  let verdict = beat.is_restored ? "Restored by hand" : "Used";
  if (isRejected(beat)) verdict = `Rejected: ${beat.why}`;
  else if (beat.flag) verdict = `Set aside: ${beat.why}`;
  const [rr, sbp] = [beat.rr_ms, beat.sbp_mmhg].map((value) => value?.toFixed(0) ?? "-");
  return `${clock(beat.time_s, 2)}, RR ${rr} ms, SBP ${sbp} mmHg. ${verdict}.`;
}
