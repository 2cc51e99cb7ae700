// Conveniences for forms. Each form also works without them.

function reveal() {
  const buttons = navigator.clipboard ? "[data-add-row], [data-copy]" : "[data-add-row]";
  for (const button of document.querySelectorAll(buttons)) button.hidden = false;
}

// The new row is an emptied copy of the last one, under the next number.
function addRow(button) {
  const last = button.parentElement.previousElementSibling;
  const next = (text) => text.replace(/\d+$/, (number) => Number(number) + 1);
  const row = last.cloneNode(true);
  row.dataset.path = next(last.dataset.path);
  row.ariaLabel = next(last.ariaLabel);
  for (const element of row.querySelectorAll("*")) {
    for (const name of ["id", "for", "name", "list", "data-path"]) {
      const value = element.getAttribute(name);
      if (value) element.setAttribute(name, value.replace(last.dataset.path, row.dataset.path));
    }
    if (element.matches("[type=checkbox]")) element.checked = false;
    else if (element.matches("input, select, textarea")) element.value = "";
  }
  last.after(row);
  row.querySelector("input, select").focus();
}

async function copy(button) {
  await navigator.clipboard.writeText(button.previousElementSibling.value);
  button.textContent = "Copied";
}

// A browser forgets the chosen file when the page changes, so the answer is put into this page.
async function upload(form, button) {
  const outcome = document.getElementById("import-outcome");
  const body = new FormData(form, button);
  outcome.textContent = "Reading the file…";
  let response;
  try {
    response = await fetch(form.getAttribute("action"), { method: "POST", body });
  } catch {
    // A browser refuses to send a file that has changed on disk since it was chosen.
    outcome.textContent = "The file could not be sent. If you changed it after choosing it, choose it again.";
    form.querySelector("[type=file]").value = "";
    return;
  }
  if (response.redirected) return location.assign(response.url);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const answer = page.getElementById("import-outcome") ?? page.getElementById("refusal");
  outcome.replaceChildren(...(answer?.childNodes ?? ["The file is too large, or the service failed."]));
}

function guessZone() {
  const select = document.querySelector("form:has([data-guess-zone]) [name=timezone]");
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (select?.value === "UTC" && [...select.options].some((each) => each.value === zone)) {
    select.value = zone;
  }
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-add-row]")) addRow(target);
  if (target.matches("[data-copy]")) copy(target);
  if (target.matches(".secret")) target.select();
});

document.addEventListener("change", ({ target }) => {
  if (target.matches("[type=file]")) document.getElementById("import-outcome").replaceChildren();
  // A changed answer is previewed before anything is stored.
  if (target.matches("#import-outcome select")) target.form.querySelector("[name=commit]")?.remove();
});

document.addEventListener("submit", (event) => {
  const { target: form, submitter: button } = event;
  if (event.defaultPrevented || form.method !== "post") return;
  // A second tap would book the same leave, or log the same time, again.
  if (form.ariaBusy) return event.preventDefault();
  form.ariaBusy = "true";
  if (form.querySelector("[type=file]")) {
    event.preventDefault();
    upload(form, button).finally(() => (form.ariaBusy = null));
  }
});

addEventListener("pageshow", () => {
  for (const form of document.forms) form.ariaBusy = null;
});
document.addEventListener("replaced", reveal);
reveal();
guessZone();
