module github.com/formsauth/formsauth/sessionstore/redisstore

go 1.26.0

require (
	github.com/redis/go-redis/v9 v9.24.1
	github.com/formsauth/formsauth/core v0.0.0-20261221171805-26939850a0da
	github.com/formsauth/formsauth/sessionstore/internal/feed v0.0.0-20261221164745-7cc37fd5bb61
)

require (
	github.com/cespare/xxhash/v2 v2.3.0 // indirect
	go.uber.org/atomic v1.12.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
)

replace github.com/formsauth/formsauth/core => ../../core

replace github.com/formsauth/formsauth/sessionstore/internal/feed => ../internal/feed
