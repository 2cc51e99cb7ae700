// Keeps a client's page up to date while it is open. The page says how old it is, should this fail.

const EVERY_MS = 60_000;

async function refresh() {
  if (document.hidden) return;
  const response = await fetch(location.href);
  if (!response.ok && response.status !== 404) return;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = page.querySelector("main");
  if (fresh !== null) document.querySelector("main").replaceWith(fresh);
}

const tryToRefresh = () => refresh().catch(console.warn);
setInterval(tryToRefresh, EVERY_MS);
document.addEventListener("visibilitychange", tryToRefresh);
