// Keeps pages up to date, and shows tickets in a panel. Every page also works without it.

const PULSE_MS = 5000;
const BUSY_MS = 1000;

const main = document.getElementById("main");
const offline = document.getElementById("offline");
const panel = document.getElementById("panel");
const panelBody = document.getElementById("panel-body");

let returnFocus = () => {};

async function get(url, options) {
  const response = await fetch(url, options);
  if (new URL(response.url).pathname === "/sign-in") {
    location.assign(`/sign-in?${new URLSearchParams({ next: main.dataset.source })}`);
    throw new Error("The session has ended.");
  }
  offline.hidden = true;
  return response;
}

async function load(url, options) {
  const response = await get(url, options);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

function unreachable(error) {
  offline.hidden = false;
  console.warn(error);
}

// Replacing a part of the page

// Returns a function that puts the focus on this element, or on what has taken its place.
function bookmark(element) {
  const home = element.closest("[id]")?.id;
  const href = element.getAttribute("href");
  const kin = href ? `[href="${CSS.escape(href)}"]` : element.localName;
  const alike = () => [...(document.getElementById(home)?.querySelectorAll(kin) ?? [])];
  const isHome = element.id === home;
  const position = Math.max(0, alike().indexOf(element));
  return () => {
    const found = isHome ? document.getElementById(home) : (alike()[position] ?? alike()[0]);
    const moved = href ? main.querySelector(kin) : null;
    (found ?? moved)?.focus({ preventScroll: true });
  };
}

// What was unfolded stays so, and what the last form said stays to be read.
function carryOver(old, fresh) {
  fresh.querySelector(".told")?.append(...old.querySelectorAll("[data-notice]"));
  for (const { id } of old.querySelectorAll("details[id][open]")) {
    fresh.querySelector(`#${id}`)?.setAttribute("open", "");
  }
}

function replace(old, fresh) {
  const focused = document.activeElement;
  const refocus = old.contains(focused) && focused !== old ? bookmark(focused) : () => {};
  const scrollers = (root) => [...root.querySelectorAll("[data-scroll], .scroll")];
  const scrolled = scrollers(old).map((each) => [each.scrollLeft, each.scrollTop]);
  carryOver(old, fresh);
  old.replaceChildren(...fresh.childNodes);
  old.toggleAttribute("data-busy", fresh.hasAttribute("data-busy"));
  scrollers(old).forEach((each, index) => each.scrollTo(...(scrolled[index] ?? [0, 0])));
  old.dispatchEvent(new Event("replaced", { bubbles: true }));
  refocus();
}

// Nothing is taken from under somebody who is filling in a form, or copying, or reading a refusal.
function isInUse(region) {
  const selection = getSelection();
  return (
    region.querySelector("[data-edited], :is(input, select, textarea):focus, [role=alert]") !== null ||
    (!selection.isCollapsed && region.contains(selection.anchorNode))
  );
}

// Updates a region around the elements that are in use, which stay untouched and keep the focus.
// That takes ids on those elements and on all between them and the region. Without, it waits.
function update(old, fresh) {
  if (!isInUse(old)) return replace(old, fresh);
  const kept = [...old.children].filter(isInUse);
  if (old.matches("form") || kept.length === 0 || kept.some((child) => !child.id)) return;
  carryOver(old, fresh);
  for (const child of [...old.children]) if (!kept.includes(child)) child.remove();
  let previous = null;
  for (const next of [...fresh.children]) {
    const twin = kept.find((child) => child.id === next.id);
    if (twin) update(twin, next);
    else if (previous) previous.after(next);
    else old.prepend(next);
    previous = twin ?? next;
  }
  old.dispatchEvent(new Event("replaced", { bubbles: true }));
}

// Refreshing

async function refresh() {
  const source = main.dataset.source;
  const regions = document.querySelectorAll(".top [data-live], main [data-live]");
  const page = await load(source);
  const fresh = page.getElementById("main");
  if (fresh === null) throw new Error("The page could not be drawn.");
  if (source !== main.dataset.source) return;
  main.dataset.pulse = fresh.dataset.pulse;
  for (const region of regions) {
    const next = page.getElementById(region.id);
    if (next !== null) update(region, next);
  }
}

async function refreshPanel() {
  const ticket = panelBody.firstElementChild;
  if (!panel.open || isInUse(ticket)) return;
  const fresh = (await load(panel.dataset.source)).getElementById("ticket");
  if (fresh !== null && ticket.isConnected && !isInUse(ticket)) replace(ticket, fresh);
}

const isBusy = () => main.querySelector("[data-busy]") !== null;

async function watch() {
  try {
    if (!document.hidden) {
      const pulse = await (await get("/pulse")).text();
      if (isBusy() || pulse !== main.dataset.pulse) await Promise.all([refresh(), refreshPanel()]);
    }
  } catch (error) {
    unreachable(error);
  }
  setTimeout(watch, isBusy() ? BUSY_MS : PULSE_MS);
}

// The panel

function show(page) {
  const ticket = page.getElementById("ticket");
  if (ticket === null) return false;
  panelBody.replaceChildren(ticket);
  ticket.dispatchEvent(new Event("replaced", { bubbles: true }));
  panel.dataset.source = page.getElementById("main").dataset.source;
  if (!panel.open) panel.showModal();
  panel.scrollTo(0, 0);
  (ticket.querySelector("[role=alert]") ?? ticket.querySelector("h1")).focus();
  return true;
}

function refuse(message) {
  const notice = Object.assign(document.createElement("p"), {
    className: "notice bad",
    role: "alert",
    tabIndex: -1,
    textContent: message,
  });
  panel.querySelector("[role=alert]")?.remove();
  (panel.open ? panel.querySelector("header") : main).append(notice);
  notice.focus();
}

async function openTicket(link) {
  if (!panel.open) returnFocus = bookmark(link);
  if (!show(await load(link.href))) location.assign(link.href);
}

async function act(form, button) {
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  const action = button?.getAttribute("formaction") ?? form.getAttribute("action");
  try {
    const page = await load(action, { method: "POST", body: new URLSearchParams(new FormData(form, button)) });
    // After a refusal, the form stays as it was filled in. An outdated one would be refused again.
    const refusal = page.getElementById("refusal")?.textContent;
    const version = (root) => root.querySelector("[name=version]")?.value;
    const isCurrent = panel.open && [undefined, version(form)].includes(version(page));
    if (refusal && isCurrent) refuse(refusal);
    else if (!show(page)) refuse(refusal ?? "The service failed, and changed nothing.");
  } catch {
    refuse("The service did not answer. Open the ticket again to see whether this was done.");
  }
  form.ariaBusy = null;
  await refresh();
}

// Filters apply in place, so that the keyboard stays in the list that is being chosen from.
async function filter(form) {
  const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
  const source = (main.dataset.source = `${form.getAttribute("action")}?${query}`);
  const fresh = (await load(source)).getElementById("main");
  if (source !== main.dataset.source) return;
  if (fresh === null) return location.assign(source);
  history.replaceState(null, "", source);
  replace(main, fresh);
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-panel], #panel a[data-dismiss]");
  if (link && !event.defaultPrevented && !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)) {
    event.preventDefault();
    openTicket(link).catch(unreachable);
  }
});

document.addEventListener("submit", (event) => {
  const { target: form, submitter: button } = event;
  if (button?.dataset.confirm && !confirm(button.dataset.confirm)) {
    event.preventDefault();
  } else if (panelBody.contains(form) || form.matches("[data-to-panel]")) {
    event.preventDefault();
    if (!panel.open) returnFocus = bookmark(document.activeElement);
    act(form, button).catch(unreachable);
  }
});

document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-filter] select")) filter(target.form).catch(unreachable);
  else target.toggleAttribute("data-edited", true);
});

// The backdrop belongs to the dialog, whose content covers all the rest of it.
panel.addEventListener("pointerdown", (event) => {
  if (event.target === panel && event.offsetX < 0) panel.close();
});
// The event comes a moment after the closing, when the focus may have been moved on already.
panel.addEventListener("close", () => {
  if (document.activeElement.matches("body, #panel, #panel *")) returnFocus();
});
setTimeout(watch, isBusy() ? BUSY_MS : PULSE_MS);
