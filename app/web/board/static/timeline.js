// The timeline's keyboard and tips. It is one tab stop, however many bars it has.

const STEPS = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };
const LANE_STEPS = { ArrowUp: -1, ArrowDown: 1 };
const MARGIN = 8;

const left = (block) => parseFloat(block.style.left);
const right = (block) => left(block) + parseFloat(block.style.width);
const blocksOf = (lane) => [...lane.querySelectorAll(".block")].sort((a, b) => left(a) - left(b));
const lanes = () => [...document.querySelectorAll(".lane:has(.block)")];
const now = () => document.querySelector(".rules .now");

let stop = null;

function makeStop(block) {
  if (stop) stop.tabIndex = -1;
  stop = block;
  if (stop) stop.tabIndex = 0;
}

function nearest(lane, position) {
  const distance = (block) => Math.max(left(block) - position, position - right(block) + 0.001);
  return blocksOf(lane).reduce((best, block) => (distance(block) < distance(best) ? block : best));
}

function prepare() {
  hideTip();
  if (stop?.isConnected) return;
  for (const block of document.querySelectorAll(".block")) block.tabIndex = -1;
  const [first] = lanes();
  makeStop(first && nearest(first, now() ? left(now()) : 0));
}

function neighbour(block, key) {
  const lane = block.closest(".lane");
  if (key in LANE_STEPS) {
    const all = lanes();
    const next = all[all.indexOf(lane) + LANE_STEPS[key]];
    return next && nearest(next, left(block));
  }
  const row = blocksOf(lane);
  return row[Math.max(0, Math.min(row.length - 1, row.indexOf(block) + STEPS[key]))];
}

function hideTip() {
  document.getElementById("tip").hidden = true;
  for (const bar of document.querySelectorAll(".kin")) bar.classList.remove("kin");
}

// It also outlines the other bars of the same ticket.
function showTip(block) {
  hideTip();
  const tip = document.getElementById("tip");
  Object.assign(tip, { textContent: block.getAttribute("aria-label"), hidden: false });
  const box = block.getBoundingClientRect();
  const below = box.bottom + MARGIN;
  const fits = below + tip.offsetHeight < innerHeight;
  tip.style.left = `${Math.max(MARGIN, Math.min(box.left, innerWidth - tip.offsetWidth - 3 * MARGIN))}px`;
  tip.style.top = `${fits ? below : box.top - MARGIN - tip.offsetHeight}px`;
  const kin = document.querySelectorAll(`.bar[href="${block.getAttribute("href")}"]`);
  for (const bar of kin) bar.classList.add("kin");
}

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") hideTip();
  const moves = event.key in STEPS || event.key in LANE_STEPS;
  if (!moves || event.shiftKey || event.altKey || event.metaKey || !event.target.matches(".block")) return;
  event.preventDefault();
  const next = neighbour(event.target, event.key);
  next?.scrollIntoView({ block: "nearest", inline: "nearest" });
  next?.focus({ preventScroll: true });
});

document.addEventListener("focusin", ({ target }) => {
  if (target.matches(".block")) makeStop(target);
  if (target.matches(".block:focus-visible")) showTip(target);
  else hideTip();
});

document.addEventListener("pointerover", ({ target, pointerType }) => {
  const block = target.closest(".block");
  if (document.querySelector(".ghost")) return;
  if (block && pointerType === "mouse") showTip(block);
  else if (!document.getElementById("tip").hidden) hideTip();
});

document.addEventListener("wheel", hideTip, { passive: true });
document.addEventListener("replaced", prepare);
prepare();

// On a narrow screen, the present would otherwise be out of sight.
const sheet = document.getElementById("lanes");
if (now() && now().getBoundingClientRect().left > 0.6 * innerWidth) {
  sheet.scrollLeft = now().offsetLeft - 40;
}
