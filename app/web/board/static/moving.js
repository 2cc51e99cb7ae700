// Moving a bar to another person or time, by pointer or by keyboard. A drop only asks for a preview.

const GRID_MINUTES = 15;
const SLOP_PX = 8;
const DRIFT_PX = 40; // On its way to another lane, a bar may drift so far sideways and keep its time free.
const SHIFTS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const sheet = () => document.getElementById("lanes");
const lanes = () => [...document.querySelectorAll(".lane")];

let press = null; // Where the pointer went down on a bar.
let move = null; // The bar in hand, its ghost, its lane, and how many shown minutes it has gone.

// The axis shows only some windows of time, end to end. An offset counts minutes along it.
const windows = () => JSON.parse(sheet().dataset.shown);
const axisLength = () => windows().reduce((sum, [start, end]) => sum + end - start, 0);

function timeAt(offset) {
  for (const [start, end] of windows()) {
    if (offset < end - start) return new Date((start + offset) * 60_000);
    offset -= end - start;
  }
}

function lift(bar) {
  const ghost = Object.assign(document.createElement("div"), { className: `${bar.className} ghost` });
  ghost.append(...bar.cloneNode(true).childNodes);
  ghost.style.width = bar.style.width;
  ghost.ariaHidden = "true";
  ghost.toggleAttribute("data-edited"); // So that no refresh takes the timeline away.
  bar.classList.add("lifted");
  const origin = (parseFloat(bar.style.left) / 100) * axisLength();
  move = { bar, ghost, origin, lane: bar.closest(".lane"), shift: 0, start: null };
}

function place(lane, shift) {
  const length = axisLength();
  const wanted = GRID_MINUTES * Math.round((move.origin + shift) / GRID_MINUTES);
  const offset = shift ? Math.max(0, Math.min(length - GRID_MINUTES, wanted)) : move.origin;
  Object.assign(move, { lane, shift: offset - move.origin, start: shift ? timeAt(offset) : null });
  move.ghost.style.left = `${(100 * offset) / length}%`;
  lane.querySelector(".track").append(move.ghost);
  describe();
}

function describe() {
  const parts = { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" };
  const when = move.start?.toLocaleString("en-GB", { ...parts, timeZone: sheet().dataset.zone });
  const text = `${move.lane.ariaLabel}, ${when ?? "when it fits"}\n${press ? "Let go" : "Enter"} to see what would happen, Escape to leave it`;
  document.getElementById("moving").textContent = text;
  const tip = Object.assign(document.getElementById("tip"), { textContent: text, hidden: false });
  const box = move.ghost.getBoundingClientRect();
  tip.style.left = `${Math.max(0, Math.min(box.left, innerWidth - tip.offsetWidth))}px`;
  tip.style.top = `${box.top - tip.offsetHeight - SLOP_PX}px`;
}

function release() {
  move?.ghost.remove();
  move?.bar.classList.remove("lifted");
  if (move) document.getElementById("tip").hidden = true;
  move = null;
}

function drop() {
  const { bar, lane, start } = move;
  const [from, to] = [bar.closest(".lane"), lane].map((each) => each.dataset.programmer);
  release();
  if (from === to && start === null) return;
  const form = document.getElementById("move");
  const values = { ...bar.dataset, from, to, start: start?.toISOString() ?? "" };
  for (const name of ["version", "task", "from", "to", "start"]) form.elements[name].value = values[name];
  form.setAttribute("action", `${bar.getAttribute("href")}/move`);
  form.requestSubmit();
}

// A finger scrolls the timeline instead, and moves work from the ticket's panel.
document.addEventListener("pointerdown", ({ target, button, pointerType, clientX, clientY }) => {
  release();
  const bar = target.closest(".bar[data-task]");
  press = bar && button === 0 && pointerType !== "touch" ? { bar, clientX, clientY } : null;
});

document.addEventListener("pointermove", ({ clientX, clientY }) => {
  if (!press?.bar.isConnected || (press.dragged && !move)) return;
  const [across, down] = [clientX - press.clientX, clientY - press.clientY];
  if (!move && Math.hypot(across, down) < SLOP_PX) return;
  if (!move) lift(press.bar);
  press.dragged = true;
  const lane = lanes().find((each) => each.getBoundingClientRect().bottom > clientY) ?? lanes().at(-1);
  const minutes = (across / lane.querySelector(".track").offsetWidth) * axisLength();
  const changesLane = lane !== move.bar.closest(".lane");
  const tolerance = changesLane ? Math.max(DRIFT_PX, Math.abs(down) / 4) : SLOP_PX;
  place(lane, Math.abs(across) < tolerance ? 0 : minutes);
});

document.addEventListener("pointerup", () => {
  // The click that ends a drag must not open the ticket.
  const swallow = (event) => event.preventDefault();
  if (press?.dragged) addEventListener("click", swallow, true);
  setTimeout(() => removeEventListener("click", swallow, true));
  if (press && move) drop();
  press = null;
});

document.addEventListener("dragstart", (event) => press && event.preventDefault());
document.addEventListener("focusout", () => press || release());

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") release();
  if (move && event.key === "Enter") {
    event.preventDefault();
    drop();
  } else if (event.shiftKey && event.key in SHIFTS && event.target.matches(".bar[data-task]")) {
    event.preventDefault();
    if (!move) lift(event.target);
    const [steps, down] = SHIFTS[event.key];
    place(lanes()[lanes().indexOf(move.lane) + down] ?? move.lane, move.shift + steps * GRID_MINUTES);
    move.ghost.scrollIntoView({ block: "nearest", inline: "nearest" });
  }
});
