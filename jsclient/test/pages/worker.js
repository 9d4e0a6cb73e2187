// Passes each request on with a signal, as a worker with a time limit does. That makes a navigation look like a fetch.
addEventListener('activate', (event) => event.waitUntil(clients.claim()));
addEventListener('fetch', (event) => event.respondWith(fetch(event.request, { signal: AbortSignal.timeout(60_000) })));
