package redisstore_test

// The tests that need a Redis server are in tests/stores.

import (
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/formsauth/formsauth/sessionstore/redisstore"
)

func TestNewRefusesBadConfig(t *testing.T) {
	// Neither client is ever used, so neither dials.
	single := redis.NewClient(&redis.Options{Addr: "unused.invalid:1"})
	defer single.Close()
	replicas := redis.NewClusterClient(&redis.ClusterOptions{RouteRandomly: true})
	defer replicas.Close()
	for _, c := range []struct {
		config redisstore.Config
		want   string
	}{
		{redisstore.Config{}, "Client is nil"},
		{redisstore.Config{Client: (*redis.Client)(nil)}, "Client is nil"},
		{redisstore.Config{Client: new(redis.Ring)}, "is a Ring"},
		{redisstore.Config{Client: replicas}, "reads from replicas"},
		{redisstore.Config{Client: struct{ redis.UniversalClient }{single}, Feed: true}, "Feed must see its nodes"},
		{redisstore.Config{Client: single, Timeout: 2}, "Timeout is 2ns"},
		{redisstore.Config{Client: single, MinReplicas: -1}, "MinReplicas is -1"},
		{redisstore.Config{Client: single, Feed: true, MemoryLimit: 128}, "MemoryLimit is 128 bytes"},
	} {
		if _, err := redisstore.New(c.config); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got error %v, want one with %q", err, c.want)
		}
	}
}
