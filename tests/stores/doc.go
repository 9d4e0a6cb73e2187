// Package stores tests sessionstore and redisstore together: on every
// store, on every framework, and across processes. It is not published, which
// keeps the frameworks out of those modules. Its tests start redis-server from
// PATH.
package stores
