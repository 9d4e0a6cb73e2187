module github.com/formsauth/formsauth/sessionstore/redisstore

go 1.26.0

require (
	github.com/redis/go-redis/v9 v9.24.1
	github.com/formsauth/formsauth/core v0.0.0-20261221172716-3ff62e7506b1
	github.com/formsauth/formsauth/sessionstore/internal/feed v0.0.0-20261221172717-d5e3ad56231e
)

require (
	github.com/cespare/xxhash/v2 v2.3.0 // indirect
	go.uber.org/atomic v1.12.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
)

replace github.com/formsauth/formsauth/core => ../../core

replace github.com/formsauth/formsauth/sessionstore/internal/feed => ../internal/feed
