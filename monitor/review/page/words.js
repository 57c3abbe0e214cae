// Text for the page. It is only ever set as text, never as HTML.

const SET_ASIDE = {
  cut_out: "in an excluded stretch",
  duplicate: "a duplicate",
  manoeuvre: "part of a manoeuvre",
  irregular_rhythm: "the rhythm is irregular here",
  fixed_rate: "the rate is fixed here",
  demand_pacing: "a pacemaker sets the rate here",
  resampled: "these are not single beats",
  not_human: "the rate is not a person's",
  flat_pressure: "the pressure does not vary here",
};
const REJECTED = {
  manual: "by hand",
  missing: "no interval or no pressure",
  range: "out of range",
  ectopic: "ectopic, or next to one",
  jump: "the pressure jumps",
  calibration: "the cuff is calibrating",
  device: "flagged by the device or the file",
  lead_off: "an ECG lead is off",
  unmatched: "two pulses in one interval",
};

export const byId = (id) => document.getElementById(id);
export const isRejected = (beat) => Boolean(beat.flag) && !(beat.flag in SET_ASIDE);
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
  if (isRejected(beat)) verdict = `Rejected: ${REJECTED[beat.flag] ?? beat.flag}`;
  else if (beat.flag) verdict = `Set aside: ${SET_ASIDE[beat.flag]}`;
  const [rr, sbp] = [beat.rr_ms, beat.sbp_mmhg].map((value) => value?.toFixed(0) ?? "-");
  return `${clock(beat.time_s, 2)}, RR ${rr} ms, SBP ${sbp} mmHg. ${verdict}.`;
}
