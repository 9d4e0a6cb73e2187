package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/formsauth/formsauth/sessionstore/redisstore"
)

// useRedis moves sessions and revocations to Redis. The caller closes the client.
func (d *demo) useRedis(ctx context.Context, out io.Writer) (io.Closer, error) {
	options, err := redis.ParseURL(d.redis)
	if err != nil {
		// The parser's error may quote the URL, password and all.
		return nil, errors.New("-redis is not a Redis URL: give one such as redis://localhost:6379, or redis://:password@host:6379/0")
	}
	client := redis.NewClient(options)

	// A real app starts without Redis, and answers 503 until it is there. Here a
	// wrong URL is the likelier cause.
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	if err := client.Ping(ctx).Err(); err != nil {
		client.Close()
		return nil, fmt.Errorf("-redis: cannot use the server at %s (%w): start redis-server there, or correct the URL", options.Addr, err)
	}

	store, err := redisstore.New(redisstore.Config{Client: client})
	if err != nil {
		client.Close()
		return nil, err
	}
	d.login.Revocations, d.backend = store, store
	fmt.Fprintf(out, "Sessions and sign-outs are on Redis at %s.\n", options.Addr)
	return client, nil
}
