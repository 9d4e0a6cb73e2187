// Package stores tests redisstore and sqlstore on real servers, which its tests
// start on loopback. It is not published, which keeps the drivers out of those
// modules.
package stores
