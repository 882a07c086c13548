// The service worker. The site's builder puts `version`, `files` and `onDemand` above this.
// Pages come from the network if it answers soon, and name their assets by
// version, so a visitor never gets a mixture of two releases.

// Other sites may share the origin, so touch only this one's caches.
const prefix = `poisonlab ${registration.scope} `;
const kept = new Set([...files, ...onDemand].map((file) => new URL(file, location).href));

addEventListener("install", (event) => {
  event.waitUntil(caches.open(prefix + version).then((cache) => cache.addAll(files)).then(() => skipWaiting()));
});

addEventListener("activate", (event) => {
  event.waitUntil((async () => {
    const stale = (await caches.keys()).filter((name) => name.startsWith(prefix) && name !== prefix + version);
    await Promise.all(stale.map((name) => caches.delete(name)));
    await clients.claim();
  })());
});

addEventListener("fetch", (event) => {
  const { request } = event;
  const address = new URL(request.url);
  address.hash = "";
  const isPage = request.mode === "navigate";
  if (isPage) {
    address.search = "";
    address.pathname = address.pathname.replace(/\/index\.html$/, "/").replace(/\/[\w-]+$/, "$&.html");
  }
  if (request.method !== "GET" || !kept.has(address.href)) return;
  event.respondWith((async () => {
    const copy = await caches.match(address.href, { cacheName: prefix + version, ignoreVary: true });
    if (!copy) {
      const response = await fetch(request);
      if (response.ok && !isPage) await (await caches.open(prefix + version)).put(address.href, response.clone());
      return response;
    }
    if (!isPage) return copy;
    // A page may not be answered with the end of a redirect, which some hosts add.
    const fallback = new Response(copy.body, copy);
    const fresh = fetch(request).then((response) => (response.status >= 500 ? fallback : response), () => fallback);
    return Promise.race([fresh, new Promise((resolve) => setTimeout(resolve, 3000, fallback))]);
  })());
});
