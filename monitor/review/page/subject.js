// The subject's view: what to do, a countdown, a pacer for the breath and a gauge for the strain.
import { follow } from "./follow.js";
import { byId } from "./words.js";

const FULL_MMHG = 60;
const BAND_MMHG = [35, 45];
const size = (progress) => ({ scale: 0.35 + 0.65 * progress });
let paced = "";

function show({ words, left_s, progress, act, airway, speed }) {
  byId("told").textContent = words;
  Object.assign(byId("dial"), { hidden: left_s <= 0, className: act });
  byId("count").textContent = String(Math.ceil(left_s));
  if (paced !== `${words} ${speed}`) {
    paced = `${words} ${speed}`;
    for (const each of byId("pacer").getAnimations()) each.cancel();
    const ends = [size(progress), size(speed ? Number(act === "in") : progress)];
    const duration = (1000 * Math.max(left_s, 0)) / (speed || 1);
    byId("pacer").animate(ends, { duration, easing: "ease-in-out", fill: "forwards" });
  }
  byId("gauge").hidden = airway === null || !act;
  byId("level").style.width = `${100 * Math.min(Math.max(airway / FULL_MMHG, 0), 1)}%`;
  byId("level").className = airway >= BAND_MMHG[0] && airway <= BAND_MMHG[1] ? "held" : "";
}

const rest = {
  words: "Rest, and breathe normally.",
  left_s: 0,
  progress: 0,
  act: "",
  airway: null,
};
follow("subject", show, () => show({ ...rest, speed: 0 }));
