// A service worker. It serves the page's own files from the device when the server cannot be reached.

addEventListener("fetch", (/** @type {any} */ event) => {
  const { request } = event;
  if (request.method !== "GET") return;
  const kept = async () => (await caches.match(request, { ignoreSearch: true })) ?? Response.error();
  event.respondWith(fetch(request).then((response) => (response.status < 500 ? response : kept()), kept));
});
