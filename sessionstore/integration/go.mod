module github.com/formsauth/formsauth/sessionstore/integration

go 1.26.0

require (
	github.com/gorilla/sessions v1.4.0
	github.com/redis/go-redis/v9 v9.24.1
	github.com/formsauth/formsauth/core v0.0.0-20261221061405-26c876b20b98
	github.com/formsauth/formsauth/sessionstore v0.0.0-20261221035618-a56b81b22598
	github.com/formsauth/formsauth/sessionstore/redisstore v0.0.0-20261221035618-a56b81b22598
)

require (
	github.com/cespare/xxhash/v2 v2.3.0 // indirect
	github.com/gorilla/securecookie v1.1.2 // indirect
	go.uber.org/atomic v1.12.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
)

replace (
	github.com/formsauth/formsauth/core => ../../core
	github.com/formsauth/formsauth/sessionstore => ../
	github.com/formsauth/formsauth/sessionstore/redisstore => ../redisstore
)
